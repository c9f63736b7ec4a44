import contextlib
import json
import shutil
import sqlite3
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

from apla_marl import __version__, compare, games, load_results, summarize, sweep
from apla_marl.cli import main

KEPT = {"rounds": 100, "runs": 3, "seed": 1, "out": "out", "report": False}
STORE = Path("out/results.sqlite")
VERSION_1 = Path(__file__).parent / "fixtures" / "version_1"


def read_csv(path):
    """With Python's reading of numbers: that of pandas 2 may be off in the last bit."""
    floats = pd.read_csv(path).drop(columns="adapted").select_dtypes(float)
    exact = dict.fromkeys(floats, lambda text: float(text or "nan"))
    return pd.read_csv(path, converters=exact).fillna({"adapted": ""})


def test_the_store_says_what_each_cell_was(sql):
    game = games.make("battle_of_the_sexes", other=-1, noise=0.25)
    rows = compare(game, "apla(tremble=0.2)", **KEPT)
    [(description, payoffs, agents, *facts)] = sql(
        "SELECT description, payoffs, agents, rounds, burn_in, seed, engine, version "
        "FROM cells JOIN games ON game = content"
    )
    description, (first, second) = json.loads(description), json.loads(agents)
    assert np.array_equal(np.frombuffer(payoffs, "<f8").reshape(2, 2, 2), game.payoffs)
    assert description["action_names"] == [["opera", "football"]] * 2
    assert (description["noise"], description["noise_kind"]) == (0.25, "uniform")
    assert first == second
    assert first["agent"] == "apla"
    given_default_and_adapted = {"tremble": 0.2, "step_size": 1e-4, "reward_range": "auto"}
    assert first["parameters"].items() > given_default_and_adapted.items()
    assert facts == [100, 90, rows.cell_seed[0], "compiled", __version__]
    assert sql("SELECT run, welfare FROM runs") == list(enumerate(rows.welfare))
    assert sql("PRAGMA user_version") == [(1,)]


def test_the_csv_files_and_load_results_hold_the_rows_to_the_last_bit():
    names = ["climbing(noise=1)", "matching_pennies"]
    rows = compare(names, ["apla", "random"], cross_play=True, **KEPT | {"report": True})
    assert_frame_equal(load_results("out"), rows, check_exact=True)
    for name, frame in (("results", rows), ("summary", summarize(rows))):
        assert_frame_equal(read_csv(f"out/{name}.csv"), frame, check_exact=True)


def test_load_results_gives_the_latest_experiment_alone():
    for game in ("stag_hunt", "chicken", "stag_hunt"):
        compare(game, "apla", **KEPT)
        assert load_results("out").game.tolist() == [game] * 3


def test_a_folder_without_results_is_refused_and_not_made():
    with pytest.raises(ValueError, match="holds no results"):
        load_results("out")
    assert not Path("out").exists()
    with pytest.raises(ValueError, match="out must be"):
        load_results(None)
    Path("out").write_text("notes")
    with pytest.raises(ValueError, match="out is a file"):
        compare("stag_hunt", "apla", **KEPT)


def another_programs(sql):
    STORE.unlink()
    with contextlib.closing(sqlite3.connect(STORE)) as db:
        db.executescript("PRAGMA journal_mode = WAL; PRAGMA user_version = 1; CREATE TABLE t (a)")


def overwritten_page(sql):
    [(page,)] = sql("SELECT rootpage FROM sqlite_master WHERE name = 'runs'")
    [(size,)] = sql("PRAGMA page_size")
    with STORE.open("r+b") as file:
        file.seek((page - 1) * size)
        file.write(b"\xff" * size)


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda sql: sql("PRAGMA user_version = 2"), "format version 2.*upgrade"),
        (lambda sql: STORE.write_text("a,b\n1,2\n"), "not a store of apla-marl"),
        (another_programs, "not a store of apla-marl"),
        (lambda sql: STORE.write_bytes(STORE.read_bytes()[:10_000]), "is damaged"),
        (overwritten_page, "is damaged"),
        (lambda sql: sql("DROP TABLE runs"), "is damaged"),
    ],
    ids=["newer", "text", "another program's", "cut short", "overwritten", "without a table"],
)
def test_a_newer_foreign_or_damaged_file_is_refused_and_left_as_it_was(spoil, message, sql):
    compare("stag_hunt", "apla", **KEPT)
    spoil(sql)
    before = STORE.read_bytes()
    with pytest.raises(ValueError, match=message):
        compare("chicken", "apla", **KEPT)
    with pytest.raises(ValueError, match=message):
        load_results("out")
    assert STORE.read_bytes() == before
    assert list(STORE.parent.iterdir()) == [STORE]


@pytest.mark.parametrize(
    "edit",
    [
        "DELETE FROM runs WHERE run = 1",
        "UPDATE cells SET curve = x'00'",
        "UPDATE cells SET agents = '['",
    ],
)
def test_a_cell_that_has_lost_a_part_is_not_passed_off_as_whole(edit, sql):
    compare("stag_hunt", "apla", **KEPT)
    sql(edit)
    before = STORE.read_bytes()
    with pytest.raises(ValueError, match="is damaged"):
        load_results("out")
    with pytest.raises(ValueError, match="is damaged"):
        compare("stag_hunt", "apla", **KEPT)
    assert STORE.read_bytes() == before


def as_in_version_1(**options):
    grid = {"tremble": [0.1, 0.01], "step_size": [0.05]}
    return sweep(["stag_hunt", "matching_pennies"], "apla", grid, rounds=400, runs=3, **options)


@pytest.fixture
def recorded():
    """The rows of the version 1 store, which is copied to ``out``. Neither file may be remade."""
    STORE.parent.mkdir()
    shutil.copyfile(VERSION_1 / "results.sqlite", STORE)
    return read_csv(VERSION_1 / "results.csv")


def test_a_version_1_store_loads_whole_and_reports(recorded):
    assert len(recorded) == 12
    assert_frame_equal(load_results("out"), recorded, check_exact=True)
    assert main(["report", "out"]) == 0
    assert "--seed 7 --out out" in Path("out/report.html").read_text(encoding="utf-8")


@pytest.mark.filterwarnings("ignore:reusing cells that apla-marl 0.1.0")
def test_a_version_1_store_resumes_without_computing(recorded, computed):
    assert_frame_equal(as_in_version_1(out="out", report=False), recorded, check_exact=True)
    assert not computed


def test_cells_still_get_the_seeds_that_they_had_in_version_1(recorded):
    assert as_in_version_1(seed=7).cell_seed.tolist() == recorded.cell_seed.tolist()
