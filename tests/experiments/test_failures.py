"""Whatever stops an experiment, finished cells are kept and the resumed rows are the same."""

import signal
import sys
from pathlib import Path

import pytest
from pandas.testing import assert_frame_equal

from apla_marl import load_results, sweep

posix_only = pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals and limits")
BIASES = [k / 10 for k in range(8)]
SWEEP = f"""
        apla_marl.sweep(
            "stag_hunt", Guesser, {{"bias": {BIASES}}}, rounds=1000, runs=3, out="out",
            report=False, workers=1,
        )
"""


@pytest.fixture
def run(guesser):
    def run(**options):
        grid = {"bias": BIASES}
        return sweep("stag_hunt", guesser, grid, rounds=1000, runs=3, report=False, **options)

    return run


@pytest.fixture
def resume(run, computed):
    """Finishes the sweep, checks its rows, and returns the number of cells that had been kept."""

    def resume():
        with pytest.warns(UserWarning, match=r"only \d of 8 cells are finished"):
            kept = load_results("out")
        computed.clear()
        rows = run(out="out")
        assert len(computed) == 8 - len(kept) / 3
        assert_frame_equal(rows, run(seed=kept.seed[0]), check_exact=True)
        assert_frame_equal(rows[rows.bias.isin(kept.bias)].reset_index(drop=True), kept)
        return len(kept) // 3

    return resume


def test_a_failing_cell_is_named_and_holds_up_no_others(run, resume, monkeypatch):
    monkeypatch.setenv("FAIL_AT", "0.2 0.5")
    with pytest.raises(RuntimeError) as caught:
        run(out="out")
    assert str(caught.value) == (
        "Guesser with bias=0.2 in stag_hunt failed with ZeroDivisionError: no luck; so did Guesser "
        "with bias=0.5 in stag_hunt; 6 finished cell(s) are stored, and a rerun resumes"
    )
    assert isinstance(caught.value.__cause__, ZeroDivisionError)
    monkeypatch.delenv("FAIL_AT")
    assert resume() == 6


def test_without_a_store_the_first_failure_stops_the_work(run, computed, monkeypatch):
    monkeypatch.setenv("FAIL_AT", "0.2")
    with pytest.raises(RuntimeError, match=r"bias=0\.2 in stag_hunt failed .* no luck$"):
        run()
    assert len(computed) == 3


def test_a_failure_in_compiled_code_is_named_too(sql):
    with pytest.raises(ValueError, match=r"reward_range=None in climbing failed .* is negative"):
        sweep("climbing", "apla", {"reward_range": [None, "auto"]}, rounds=200, runs=2, out="out")
    assert sql("SELECT count(*) FROM cells") == [(1,)]


@posix_only
def test_kill_9_loses_only_the_running_cell(script, wait_for, resume):
    process = script(SWEEP, HANG_AT="0.3")
    wait_for(Path("hanging").exists, process)
    process.kill()
    assert process.wait() == -signal.SIGKILL
    assert resume() == 3


@posix_only
def test_kill_9_in_the_middle_of_a_write_leaves_no_half_cell(script, resume):
    dying = """
        import functools, signal, sqlite3

        class Dying(sqlite3.Connection):
            def execute(self, statement, *values):
                done = super().execute(statement, *values)
                if statement.startswith("REPLACE INTO cells") and done.lastrowid == 3:
                    os.kill(os.getpid(), signal.SIGKILL)
                return done

        sqlite3.connect = functools.partial(sqlite3.connect, factory=Dying)
    """
    assert script(dying + SWEEP).wait() == -signal.SIGKILL
    assert resume() == 2


@posix_only
def test_a_full_disk_is_named(script, resume):
    limit = """
        import resource
        resource.setrlimit(resource.RLIMIT_FSIZE, (44 * 1024, 44 * 1024))
    """
    _, complaint = script(limit + SWEEP, PYTHONDONTWRITEBYTECODE="1").communicate()
    assert complaint.splitlines()[-1].startswith("OSError: cannot use out/results.sqlite")
    assert "is the disk full?" in complaint
    assert 0 < resume() < 8


def test_two_processes_share_one_store_and_one_seed(script, output, wait_for, sql, run, computed):
    together = """
        Path(f"ready {os.getpid()}").touch()
        while not Path("go").exists():
            time.sleep(0.001)
    """
    processes = [script(together + SWEEP) for _ in range(2)]
    wait_for(lambda: len(list(Path().glob("ready *"))) == 2, *processes)
    Path("go").touch()
    for process in processes:
        output(process)
    assert sql("PRAGMA integrity_check") == [("ok",)]
    assert sql("SELECT count(*) FROM cells") == [(8,)]
    rows = run(out="out")
    assert not computed
    assert_frame_equal(rows, run(seed=rows.seed[0]), check_exact=True)


@posix_only
def test_ctrl_c_stops_compiled_cells_and_keeps_the_finished_ones(script, wait_for):
    # The jump engine skips to the end of the first cell, and the second would take days.
    process = script("""
        import signal, sys
        from apla_marl.cli import main
        from apla_marl.experiments._store.database import Store

        def put(*arguments, put=Store.put):
            put(*arguments)
            Path("stored").touch()

        Store.put = put
        signal.signal(signal.SIGINT, signal.default_int_handler)  # A background job ignores it.
        agents = ["--agent", "pla(tremble=0, step_size=0.1)", "--agent", "q_learning"]
        sys.exit(main(["compare", "stag_hunt", *agents, "--rounds=1e12", "--runs=2", "--out=out"]))
    """)
    wait_for(Path("stored").exists, process)
    process.send_signal(signal.SIGINT)
    out, err = process.communicate(timeout=120)
    assert (process.returncode, out) == (130, "")
    assert err.splitlines()[-1] == "apla-marl: interrupted"
    assert "Traceback" not in err
    with pytest.warns(UserWarning, match="only 1 of 2 cells"):
        assert load_results("out").agent.tolist() == ["pla(tremble=0, step_size=0.1)"] * 2
