import contextlib
import functools
import json
import shutil
import sqlite3
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

from apla_marl import APLA, Game, __version__, compare, games, load_results, summarize, sweep
from apla_marl.cli import main
from apla_marl.experiments._measures import MEASURES, Measure
from apla_marl.experiments._store import schema
from apla_marl.experiments._store.database import Store

pytestmark = pytest.mark.filterwarnings("ignore:cells differ in what was adapted")
KEPT = {"rounds": 100, "runs": 3, "seed": 1, "out": "out", "report": False}
STORE = Path("out/results.sqlite")
FIXTURES = Path(__file__).parent / "fixtures"


def read_csv(path):
    """With Python's reading of numbers: that of pandas 2 may be off in the last bit."""
    floats = pd.read_csv(path).drop(columns="adapted").select_dtypes(float)
    exact = dict.fromkeys(floats, lambda text: float(text or "nan"))
    return pd.read_csv(path, converters=exact, dtype={"adapted": str}).fillna({"adapted": ""})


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
    [(names, values)] = sql("SELECT measures, per_run FROM cells")
    measures = dict(
        zip(json.loads(names), np.frombuffer(values, "<f8").reshape(-1, 3), strict=True)
    )
    assert measures["welfare"].tolist() == rows.welfare.tolist()
    assert sql("PRAGMA user_version") == [(2,)]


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
    [(page,)] = sql("SELECT rootpage FROM sqlite_master WHERE name = 'cells'")
    [(size,)] = sql("PRAGMA page_size")
    with STORE.open("r+b") as file:
        file.seek((page - 1) * size)
        file.write(b"\xff" * size)


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda sql: sql("PRAGMA user_version = 3"), "format version 3.*upgrade"),
        (lambda sql: STORE.write_text("a,b\n1,2\n"), "not a store of apla-marl"),
        (another_programs, "not a store of apla-marl"),
        (lambda sql: STORE.write_bytes(STORE.read_bytes()[:10_000]), "is damaged"),
        (overwritten_page, "is damaged"),
        (lambda sql: sql("DROP TABLE games"), "is damaged"),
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
        "UPDATE cells SET per_run = substr(per_run, 9)",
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


def test_reading_a_store_leaves_this_processs_lock_on_it():
    compare("stag_hunt", "apla", **KEPT)
    rival = "import sqlite3; sqlite3.connect('out/results.sqlite', 0).execute('BEGIN IMMEDIATE')"
    with Store(STORE.parent, create=True) as store, store._transaction():
        assert len(load_results("out")) == 3
        tried = subprocess.run([sys.executable, "-c", rival], capture_output=True, text=True)
    assert "database is locked" in tried.stderr


@pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")
def test_a_store_that_was_half_written_by_a_killed_process_recovers(script):
    rows = compare("stag_hunt", "apla", **KEPT)
    size = STORE.stat().st_size
    script("""
        import signal, sqlite3
        db = sqlite3.connect("out/results.sqlite")
        db.execute("PRAGMA cache_size = 1")
        db.execute("UPDATE cells SET per_run = randomblob(1e6)")
        os.kill(os.getpid(), signal.SIGKILL)
    """).wait()
    assert STORE.stat().st_size > size
    with STORE.open("r+b") as file:  # As if the commit had got as far as the count of pages.
        file.seek(28)
        file.write((10**6).to_bytes(4))
    assert_frame_equal(load_results("out"), rows)


@pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX permissions")
def test_a_read_only_folder_is_named_and_can_be_read(script, output):
    source = """
        from apla_marl.cli import main

        def call(out):
            apla_marl.compare("chicken", Guesser, rounds=9, runs=3, out=out)

        call("out")
        main(["report", "out", "--json"])  # Another user may not be able to import what it needs.
        Path("out").chmod(0o555)
        if os.getuid() == 0:  # Root may write anywhere.
            os.setuid(65534)
        print(len(apla_marl.load_results("out")), main(["report", "out"]))
        for out in ("out", "out/new"):
            try:
                call(out)
            except ValueError as error:
                print(error)
    """
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        Path().chmod(0o755)  # Unlike pytest's folders, this one is open to that user.
        lines = output(script(source)).splitlines()[1:]
    assert lines[0] == "3 2"
    assert ["out is read-only; make it writable" in line for line in lines[1:]] == [True] * 2


@pytest.mark.parametrize(
    ("label", "start"), [("plain", b"game,"), ("\u00e9", b"\xef\xbb\xbfgame,")]
)
def test_a_csv_file_has_the_byte_order_mark_if_it_needs_one(label, start):
    compare({label: "stag_hunt"}, "apla", **KEPT | {"report": True})
    for name in ("results", "summary"):
        assert Path(f"out/{name}.csv").read_bytes().startswith(start)
        assert pd.read_csv(f"out/{name}.csv").game[0] == label


def test_a_new_measure_takes_one_line_and_stays_readable_without_it(monkeypatch):
    def is_rich(cell, result):
        return result.mean_rewards[:, 0] > 4 if result.game == "stag_hunt" else None

    with monkeypatch.context() as patch:
        patch.setitem(MEASURES, "rich", Measure("runs that are rich", "runs", is_rich))
        assert "rich" not in compare("chicken", "fixed", **KEPT)
        rows = compare(["stag_hunt", "chicken"], "fixed", **KEPT | {"report": True})
        assert summarize(rows).rich_low[0] == pytest.approx(0.025 ** (1 / 3))
    np.testing.assert_equal(rows.rich.tolist(), [1, 1, 1, np.nan, np.nan, np.nan])
    assert "runs that are rich" in Path("out/report.html").read_text(encoding="utf-8")
    assert_frame_equal(load_results("out"), rows)
    np.testing.assert_equal(summarize(load_results("out")).rich_high.tolist(), [1, np.nan])


def a_sweep(guesser, **options):
    grid = {"tremble": [0.1, 0.01], "step_size": [0.05]}
    return sweep(["stag_hunt", "matching_pennies"], "apla", grid, rounds=400, runs=3, **options)


def a_cross_play(guesser, **options):
    mine = Game.from_function(lambda a: [a[1] + 1, 2 * a[0] + 1], [2, 2], name="mine")
    agents = {
        "apla": "apla",
        "ready": APLA(2, step_size=0.01, seed=0),
        "class": functools.partial(guesser, bias=0.25),
        "object": guesser(2, 0),
    }
    played = ["stag_hunt(noise=0.5)", mine, "public_goods(players=13)"]
    return compare(played, agents, rounds=100, runs=2, cross_play=True, **options)


# Release 0.1.0 made those of version 1. None of these files may be remade.
CALLS = {"version_1": a_sweep, "version_1_cross_play": a_cross_play, "version_2": a_sweep}
each_fixture = pytest.mark.parametrize("name", CALLS)


def recorded(name):
    """The fixture's rows. Its store is copied to ``out``."""
    STORE.parent.mkdir()
    shutil.copyfile(FIXTURES / name / "results.sqlite", STORE)
    return read_csv(FIXTURES / name / "results.csv")


@each_fixture
def test_a_store_of_any_version_loads_whole_and_reports_without_being_changed(name):
    rows, before = recorded(name), STORE.read_bytes()
    assert_frame_equal(load_results("out"), rows, check_exact=True)
    assert main(["report", "out"]) == 0
    assert f"Seed {rows.seed[0]}" in Path("out/report.html").read_text(encoding="utf-8")
    assert STORE.read_bytes() == before


@each_fixture
def test_a_store_of_any_version_resumes_with_the_same_seeds_and_rows(name, guesser, computed, sql):
    rows = recorded(name)
    resumed = CALLS[name](guesser, out="out", report=False)
    assert set(resumed) - set(rows) <= {"exploitability"}  # Cells that are played again have it.
    assert_frame_equal(resumed[list(rows)], rows, check_exact=True)
    # Version 1 knew users' code by its bytecode, so those cells cannot be found again.
    cells = rows[rows.run == 0]
    users = cells[(cells.game == "mine") | cells.agent.str.contains("class|object")]
    assert sorted(computed) == sorted(users.agent + " in " + users.game)
    assert sql("PRAGMA user_version") == [(2,)]
    assert_frame_equal(load_results("out"), resumed, check_exact=True)


@pytest.mark.parametrize("name", ["version_1", "version_2"])
def test_cells_from_before_exploitability_are_kept_and_said_to_lack_it(name, capsys, computed):
    rows = recorded(name)
    for _ in range(2):  # Replayed, and then trusted.
        assert "exploitability" not in a_sweep(None, out="out", report=False)
        assert "4 were stored without exploitability" in capsys.readouterr().err
    assert not computed
    again = a_sweep(None, out="out", report=False, reuse=False)
    assert again.pop("exploitability").notna().all()
    assert_frame_equal(again, rows, check_exact=True)
    a_sweep(None, out="out", report=False)
    assert "exploitability" not in capsys.readouterr().err


def test_a_version_1_cell_that_no_longer_repeats_is_replaced(computed, sql):
    rows = recorded("version_1")
    sql("UPDATE runs SET welfare = welfare + 1e-9 WHERE cell = 1")
    resumed = a_sweep(None, out="out", report=False)
    assert resumed.pop("exploitability").count() == 3
    assert_frame_equal(resumed, rows, check_exact=True)
    assert len(computed) == 1


def test_a_migration_that_fails_leaves_version_1_as_it_was(monkeypatch):
    def fail_late(db, upgrade=schema.upgrade):
        upgrade(db)
        raise KeyboardInterrupt

    recorded("version_1")
    before = STORE.read_bytes()
    monkeypatch.setattr(schema, "upgrade", fail_late)
    with pytest.raises(KeyboardInterrupt):
        compare("chicken", "apla", **KEPT)
    assert STORE.read_bytes() == before


def test_a_version_1_cell_that_has_lost_a_run_is_not_passed_off_as_whole(sql):
    recorded("version_1")
    sql("DELETE FROM runs WHERE run = 1")
    with pytest.raises(ValueError, match="is damaged"):
        load_results("out")
