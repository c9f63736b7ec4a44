import csv
import itertools
import math
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from apla_marl import Game, games
from apla_marl.games import _formats

EXTENSIONS = ["csv", "tsv", "nfg", "toml"]
AWKWARD = ["", "A", "1", "1.234", "1,5", "(5, 1)", "(1", "2)", "=1+1", "'", "''", "'A'#2", " A "]
NAMES = (
    st.sampled_from(AWKWARD)
    | st.text("A1 ,;|\t\n\r\0\"'\\%#=-()[]{}\u00a0\ufeff\u2212", max_size=5)
    | st.text(max_size=4)
)
PAYOFFS = st.floats(allow_nan=False, allow_infinity=False) | st.sampled_from([1.234, -0.0, 1e22])


@st.composite
def any_game(draw):
    counts = draw(st.lists(st.integers(1, 3), min_size=1, max_size=3))
    size = len(counts) * math.prod(counts)
    payoffs = np.reshape(draw(st.lists(PAYOFFS, min_size=size, max_size=size)), (-1, *counts))
    names = st.tuples(*(st.lists(NAMES, min_size=n, max_size=n) for n in counts))
    return Game(payoffs, name=draw(NAMES), action_names=draw(st.none() | names))


def resaved(game, path):
    games.save(game, path)
    return games.load(path)


@pytest.mark.parametrize("extension", EXTENSIONS)
@settings(max_examples=120, derandomize=True, deadline=None, database=None)
@given(game=any_game())
def test_any_game_comes_back_to_the_last_bit(extension, game, tmp_path_factory):
    back = resaved(game, tmp_path_factory.getbasetemp() / f"round_trip.{extension}")
    assert back.action_names == game.action_names
    assert back.payoffs.tobytes() == game.payoffs.tobytes()
    if extension == "toml" or (extension == "nfg" and game.name.strip()):
        assert back.name == game.name


@pytest.mark.parametrize("name", ["matrix.csv", "payoffs.nfg", "payoffs.toml"])
def test_the_written_formats_are_those_of_version_1(name, tmp_path):
    fixture = Path(__file__).with_name("version_1") / name
    games.save(games.load(fixture), tmp_path / name)
    assert (tmp_path / name).read_text("utf-8-sig") == fixture.read_text("utf-8")


@pytest.mark.parametrize("name", games.names())
def test_every_catalog_game_survives_every_format_that_holds_it(name, tmp_path):
    whole = games.make(name, **({"players": 3} if name == "network_formation" else {}))
    for game, extension in itertools.product(getattr(whole, "stages", [whole]), EXTENSIONS):
        if game._is_random and extension != "toml":
            continue
        back = resaved(game, tmp_path / f"game.{extension}")
        assert np.array_equal(back.payoffs, game.payoffs)
        assert back.action_names == game.action_names


@pytest.mark.parametrize("players", [2, 3])
def test_a_name_cannot_become_a_spreadsheet_formula(players, tmp_path):
    names = ["=1+1", "+A1", "-2", "@SUM(A1)", " =1", "\t=1"]
    game = Game(np.zeros((players, *[6] * players)), action_names=[names] * players)
    assert resaved(game, tmp_path / "game.csv").action_names == game.action_names
    cells = [c for row in csv.reader((tmp_path / "game.csv").read_text().split("\n")) for c in row]
    assert "'=1+1" in cells
    assert not [cell for cell in cells if cell.strip().startswith(("=", "+", "-", "@"))]


def test_toml_keeps_the_noise(tmp_path):
    back = resaved(games.make("chicken").with_noise(0.1, "gaussian"), tmp_path / "game.toml")
    assert (back.noise, back.noise_kind) == (0.1, "gaussian")


@pytest.mark.parametrize("extension", ["csv", "tsv", "nfg"])
def test_a_format_without_noise_refuses_a_noisy_game(extension, tmp_path):
    path = tmp_path / f"game.{extension}"
    path.write_text("old")
    with pytest.raises(ValueError, match=r"noise.*TOML.*with_noise\(0\)"):
        games.save(games.make("chicken", noise=0.1), path)
    assert path.read_text() == "old"


@pytest.mark.parametrize(
    ("name", "arguments"),
    [
        ("stag_hunt", {"players": np.int64(100), "noise": 0.5}),
        ("public_goods", {"players": 1e2, "multiplier": 1 / 3}),
        ("network_formation", {"players": 16, "neighbors": "grid"}),
        ("network_formation", {"players": 9, "neighbors": None}),
        ("network_formation", {"players": 30, "neighbors": [((i + 1) % 30,) for i in range(30)]}),
        ("random", {"actions": (70, 80), "common": True, "seed": 2**63}),
    ],
)
def test_a_large_catalog_game_is_saved_by_name(name, arguments, tmp_path):
    game = games.make(name, **arguments)
    back = resaved(game, tmp_path / "game.toml")
    profile = np.random.default_rng(0).integers(game.action_counts)
    assert back.payoff(profile) == game.payoff(profile)
    assert (back.name, back.noise, back.action_names) == (game.name, game.noise, game.action_names)
    assert (tmp_path / "game.toml").stat().st_size < 1000


def test_noise_that_was_taken_off_a_catalog_game_is_not_saved(tmp_path):
    game = games.make("stag_hunt(players=100, noise=2)").with_noise(0)
    assert resaved(game, tmp_path / "game.toml").noise == 0


@pytest.mark.parametrize("extension", EXTENSIONS)
def test_a_game_with_no_table_and_no_catalog_name_is_refused(extension, tmp_path):
    with pytest.raises(ValueError, match=r"limit is 2\*\*25"):
        games.save(Game.from_function(list, [2] * 40), tmp_path / f"game.{extension}")
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("extension", EXTENSIONS)
def test_a_name_that_is_not_unicode_is_refused(extension, tmp_path):
    with pytest.raises(ValueError, match="not valid Unicode"):
        games.save(Game([[1]], action_names=[["\ud800"]]), tmp_path / f"game.{extension}")


def test_nothing_is_written_that_could_not_be_read(tmp_path, monkeypatch):
    with pytest.raises(ValueError, match="too long for a cell"):
        games.save(Game([[1]], action_names=[["A" * 200_000]]), tmp_path / "game.csv")
    monkeypatch.setattr(_formats, "MAX_BYTES", 50)
    with pytest.raises(ValueError, match="256 MiB"):
        games.save(games.make("climbing"), tmp_path / "game.nfg")
    assert not list(tmp_path.iterdir())
