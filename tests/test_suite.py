"""The benchmark suite, its main findings, and the scripts that tune and report on it."""

import itertools
import json
import math
import sys
import tomllib
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from apla_marl import Game, games, make_agents, simulate

sys.path.append(str(Path(__file__).parents[1]))  # The benchmarks are not installed.

from benchmarks import _families, _studies, results, tune
from benchmarks._learners import RECORD, ROOT, Learner, noise_width, play_all
from benchmarks._scores import Scores

GAME_FILES = sorted((ROOT / "envs").rglob("*.toml"))
AGENT_FILES = sorted((ROOT / "agents").glob("*.toml"))
PAGE = Path("docs", "results.md")


def shipped():
    return {path: path.read_bytes() for path in (*AGENT_FILES, ROOT / PAGE, ROOT / RECORD)}


def success(played, learner, runs, rounds=50_000):
    rows = play_all(played, {"it": learner}, rounds=rounds, runs=runs, seed=11, workers=1)
    return rows["success"].mean(skipna=False)


@pytest.mark.parametrize("path", GAME_FILES, ids=lambda path: path.stem)
def test_every_game_plays_and_can_be_scored(path):
    assert 0 <= success([games.load(path)], Learner("hysteretic_q"), 1, rounds=100) <= 1


@pytest.mark.parametrize("name", _studies.HARDER)
def test_the_papers_rule_misses_the_best_equilibrium_and_the_optimistic_one_finds_it(name):
    game, runs = games.load(ROOT / "envs" / f"{name}.toml"), 400
    plain = _studies.PLAIN.but(reward_range=(float(game.payoffs.min()), float(game.payoffs.max())))
    # An independent implementation gave 0 and at least 0.94; the first is taken as under 0.01.
    assert success([game], plain, runs) < 0.01 + 3 * math.sqrt(0.01 * 0.99 / runs)
    found = success([game], Learner("optimistic_apla"), runs)
    assert found > 0.94 - 3 * math.sqrt(0.94 * 0.06 / runs)


def test_optimistic_apla_ends_on_the_best_equilibrium_of_nine_in_ten_fresh_games():
    seeds, count = itertools.count(2_000_000), 1000  # Neither tuned nor reported on.
    drawn = (games.make("random", actions=5, common=True, seed=seed) for seed in seeds)
    played = list(itertools.islice(filter(_families.has_a_choice, drawn), count))
    assert success(played, Learner("optimistic_apla"), 1) > 0.9 - 2 * math.sqrt(0.9 * 0.1 / count)


@pytest.mark.parametrize("change", [_families.as_coins, _families.with_uneven_noise])
def test_a_lottery_keeps_the_mean_payoffs(change):
    game = games.make("random", actions=(2, 3), seed=4)
    lottery = change(game, np.random.default_rng(0))
    np.testing.assert_allclose(lottery.payoffs, game.payoffs, atol=1e-12)
    assert noise_width(game) == 0 < noise_width(lottery)


def test_a_layered_game_moves_one_layer_on_and_then_ends():
    game = _families.layered(np.random.default_rng(0), (2, 3), 2, 2, has_chance=True)
    reached = [np.flatnonzero(own.sum(axis=(0, 1))).tolist() for own in game.transitions]
    assert reached == [[1, 2], [3, 4], [3, 4], [5], [5]]


def test_every_group_gets_the_same_number_of_runs():
    runs = _studies.Sizes().runs
    assert {sum(own for _, own in group) for group in _studies.suite(runs).values()} == {runs}


def test_welfare_counts_the_rounds_before_the_burn_in():
    def played(**options):
        return simulate("climbing", "hysteretic_q", 5000, runs=3, seed=0, **options)

    whole = _studies.whole_run(played(burn_in=4321, snapshots=3))
    np.testing.assert_allclose(whole, played().mean_rewards.mean(axis=1))
    game = Game.common([[9, 1], [1, 1]])
    assert [_studies.rescaled(welfare, game) for welfare in (3, 9)] == [0, 1]


@pytest.mark.parametrize(("wins", "is_ahead"), [(90, True), (55, False), (10, False)])
def test_a_learner_is_ahead_only_by_more_than_chance(wins, is_ahead):
    outcomes = 1.0 * np.concatenate([np.arange(100) < wins, np.arange(100) < 50])
    scores = Scores(
        pd.DataFrame({"game": "g", "agent": [*"a" * 100, *"b" * 100], "success": outcomes})
    )
    assert scores.lead("g", "a", "b").mean == pytest.approx((wins - 50) / 100)
    assert scores.is_ahead("g", "a", "b") == is_ahead


def test_tuning_writes_a_usable_file_for_every_learner_and_can_redo_one_alone(tmp_path):
    before, arguments = shipped(), ["--quick", "--workers", "1", "--out", str(tmp_path)]
    tune.main(arguments)
    written, record = list((tmp_path / "agents").iterdir()), (tmp_path / RECORD).read_bytes()
    untuned = {"fixed", "random", "fictitious_play", "regret_matching", "patient_apla"}
    assert {path.stem for path in written} == {path.stem for path in AGENT_FILES} - untuned
    for path in written:
        assert type(make_agents("climbing", path)["player_0"]) is type(
            make_agents("climbing", path.stem)["player_0"]
        )
    tune.main([*arguments, "--only", "fmq"])
    assert (tmp_path / RECORD).read_bytes() == record
    assert shipped() == before


def test_the_page_ranks_every_learner_and_is_the_same_from_kept_runs(tmp_path):
    before, arguments = shipped(), ["--quick", "--workers", "1", "--out", str(tmp_path)]
    results.main(arguments)
    page = (tmp_path / PAGE).read_text(encoding="utf-8")
    assert [path.name for path in AGENT_FILES if f"/{path.name})" not in page] == []
    assert (tmp_path / "docs" / "figures" / "results.png").stat().st_size
    results.main([*arguments, "--only", "fmq"])
    assert (tmp_path / PAGE).read_text(encoding="utf-8") == page
    assert shipped() == before


def test_a_quick_run_cannot_overwrite_the_page(capsys):
    with pytest.raises(SystemExit):
        results.main(["--quick"])
    assert "needs --out" in capsys.readouterr().err


def test_the_agent_files_hold_the_winners_of_the_tuning():
    for name, found in json.loads((ROOT / RECORD).read_text(encoding="utf-8"))["learners"].items():
        table = tomllib.loads((ROOT / "agents" / f"{name}.toml").read_text(encoding="utf-8"))
        assert table["parameters"] == found["winner"]["parameters"]
