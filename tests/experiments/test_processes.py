"""Cells that stay in Python run in worker processes, with the same rows."""

import importlib
import signal
import subprocess
import sys
from pathlib import Path

import pytest
from pandas.testing import assert_frame_equal

from apla_marl import APLA, Game, compare, load_results, register_agent, sweep
from apla_marl.agents import _registry
from apla_marl.experiments._results import stored_results
from apla_marl.experiments._running import local, processes

psutil = pytest.importorskip("psutil")
posix_only = pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")

SPAN = {"rounds": 100, "runs": 4, "seed": 1}
EAGER = """
        from apla_marl.experiments._running import local
        local._TIMED_SECONDS = local._WORTH_SECONDS = -1
"""
RULE = """
import os, random, threading, warnings
import numpy as np
ACTION = 0
class Rule:
    def __init__(self, action_space, seed): self.round = 0
    def learn(self, reward): pass
    def act(self, observation):
        self.round += 1
        return late() if self.round > 50 else 0
"""


@pytest.fixture(autouse=True)
def _in_this_process(monkeypatch):
    """Here, on the contrary, any job goes to workers."""
    monkeypatch.setattr(local, "_TIMED_SECONDS", -1)
    monkeypatch.setattr(local, "_WORTH_SECONDS", -1)


@pytest.fixture
def remote(monkeypatch):
    """The names of the cells that came back from workers."""
    names, received = [], processes.received
    monkeypatch.setattr(processes, "received", lambda c, r: names.append(c.name) or received(c, r))
    return names


@pytest.fixture
def module(monkeypatch, tmp_path):
    """Writes and imports a user's module."""
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    names = []

    def load(name, source, folder="mine"):
        Path(folder).mkdir(exist_ok=True)
        Path(folder, f"{name}.py").write_text(source)
        monkeypatch.syspath_prepend(tmp_path / folder)
        names.append(name)
        return importlib.import_module(name)

    yield load
    for name in names:
        del sys.modules[name]


def test_workers_give_the_same_rows_and_curves(guesser, remote, monkeypatch):
    monkeypatch.setattr(_registry, "_registered", {})
    register_agent("guesser", guesser)
    games = ["stag_hunt(noise=0.5)", Game.from_function(lambda a: [a[1] + 1, a[0] + 2], [2, 2])]
    agents = ["guesser", guesser(2, bias=0.1), "q_learning(discount=0.5)"]
    options = SPAN | {"observation": "last_actions", "report": False}
    alone = compare(games, agents, workers=1, out="alone", **options)
    assert not remote
    assert_frame_equal(
        compare(games, agents, workers=2, out="out", **options), alone, check_exact=True
    )
    assert len(remote) == 5  # Q-learning compiles, but for the payoff function.
    one, two = (stored_results(out).outcomes for out in ("alone", "out"))
    for key, own in one.items():
        assert (own.curve.tobytes(), own.first_run) == (
            two[key].curve.tobytes(),
            two[key].first_run,
        )
    assert not [own for own in psutil.Process().children() if "popen_loky" in str(own.cmdline())]


def test_one_cell_is_split_by_runs(remote):
    game = Game.from_function(lambda profile: [1, 1], [5, 5])  # Sums over 25 equilibria.
    one, two = (compare(game, "random", burn_in=3, workers=n, **SPAN | {"runs": 7}) for n in (1, 2))
    assert_frame_equal(one, two, check_exact=True)
    assert len(remote) == 1


def test_a_small_job_starts_no_workers(guesser, monkeypatch):
    monkeypatch.setattr(local, "_WORTH_SECONDS", 3600)
    monkeypatch.setattr(processes, "_pool", None)
    assert len(sweep("stag_hunt", guesser, {"bias": [0.1, 0.2]}, workers=2, **SPAN)) == 8


def test_workers_see_a_module_as_it_is_in_memory(module, remote):
    mine = module("my_rule", RULE + "def late(): return ACTION")
    Path(mine.__file__).write_text("raise ImportError")
    for mine.ACTION, welfare in ((1, 4), (0, 5)):
        assert set(compare("stag_hunt", mine.Rule, workers=2, **SPAN).welfare) == {welfare}
    assert len(remote) == 2


def test_what_cannot_travel_is_played_here(module, remote, guesser):
    module("my_settings", "ACTION = 0").ACTION = 1
    library = module(
        "a_library", RULE.replace("> 50", "> 0") + "def late(): return ACTION", "site-packages"
    )
    library.ACTION = 1
    agents = {
        "imports": module(
            "a", RULE + "def late():\n import my_settings as s\n return s.ACTION"
        ).Rule,
        "installed": library.Rule,
        "locks": module("b", RULE + "L = threading.Lock()\ndef late():\n with L: return 1").Rule,
        "travels": module("c", RULE + "def late(): return 1").Rule,
    }
    assert set(compare("stag_hunt", agents, workers=2, **SPAN).welfare) == {4}
    assert remote == ["travels in stag_hunt"]


def test_a_factory_of_our_agents_stays_compiled(monkeypatch):
    monkeypatch.setattr(processes, "_pool", None)
    rows = compare("stag_hunt", lambda space, seed: APLA(space, seed=seed), workers=2, **SPAN)
    assert set(rows.engine) == {"compiled"}


def test_generators_that_runs_share_give_the_rows_of_one_process(module):
    draws = "(random.random() + np.random.random() + A.random() + B.random() + C.random()) % 1"
    mine = module("my_rule", RULE.replace("> 50", "> 0") + f"def late(): return int({draws} < 0.5)")

    def rows(workers):
        mine.random.seed(0)
        mine.np.random.seed(0)
        mine.A, mine.B = mine.np.random.default_rng(0), mine.np.random.RandomState(1)
        mine.C = mine.random.Random(1)
        return compare("stag_hunt", mine.Rule, workers=workers, **SPAN | {"rounds": 1000})

    assert_frame_equal(rows(2), rows(1), check_exact=True)


def test_warnings_and_errors_come_back(module, remote):
    odd = "class Odd(Exception):\n def __init__(self, a, b): super().__init__(a + b)\n"
    agents = {
        "warns": module(
            "a", RULE + "def late(): return warnings.warn('hm', FutureWarning) or 0"
        ).Rule,
        "fails": module("b", RULE + "def late(): return 1 / 0").Rule,
        "fails oddly": module("c", RULE + odd + "def late(): raise Odd('o', 'h')").Rule,
    }
    with pytest.warns(FutureWarning, match="hm"), pytest.raises(RuntimeError) as caught:
        compare("stag_hunt", agents, workers=2, out="out", report=False, **SPAN)
    assert "fails in stag_hunt failed with ZeroDivisionError" in str(caught.value)
    assert "so did fails oddly in stag_hunt; 1 finished cell(s)" in str(caught.value)
    assert "in late" in caught.value.__cause__.__notes__[0]
    assert len(remote) == 3


def test_a_worker_that_dies_is_an_error(module):
    mine = module("my_rule", RULE + "def late(): os._exit(1)")
    with pytest.raises(RuntimeError, match=r"a worker process died.*workers=1"):
        compare("stag_hunt", mine.Rule, workers=2, **SPAN)


def test_a_script_needs_no_main_guard():
    lines = [*map(str.strip, EAGER.splitlines()), RULE, "import apla_marl", "HERE = os.getpid()"]
    lines += ["def late(): return int(os.getpid() != HERE)"]
    lines += [f"print(set(apla_marl.compare('stag_hunt', Rule, workers=2, **{SPAN}).welfare))"]
    Path("script.py").write_text("\n".join(lines))
    done = subprocess.run([sys.executable, "script.py"], capture_output=True, text=True)
    assert (done.stdout, done.stderr) == ("{4.0}\n", "")


@posix_only
@pytest.mark.parametrize("name", ["SIGINT", "SIGKILL"])
def test_stopping_the_caller_stops_its_workers_and_keeps_finished_cells(
    name, script, wait_for, sql
):
    source = """
        import signal
        signal.signal(signal.SIGINT, signal.default_int_handler)  # A background job ignores it.

        class Slow(Guesser):
            played = 0

            def learn(self, reward):
                self.played += 1
                if self.played > 50 and self.bias == 1:
                    Path("hanging").touch()
                    time.sleep(600)

        grid = {"bias": [0, 1]}
        apla_marl.sweep("stag_hunt", Slow, grid, rounds=99, runs=2, out="out", workers=2)
    """
    process = script(EAGER + source)
    wait_for(lambda: Path("hanging").exists() and sql("SELECT 1 FROM cells"), process)
    children = psutil.Process(process.pid).children()
    assert len(children) >= 2
    process.send_signal(getattr(signal, name))
    assert process.wait(120) != 0
    wait_for(lambda: not any(map(is_alive, children)))
    with pytest.warns(UserWarning, match="only 1 of 2 cells"):
        assert set(load_results("out").bias) == {0}


def is_alive(process):
    try:
        return process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False
