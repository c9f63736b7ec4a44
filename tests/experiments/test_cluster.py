"""A real Dask scheduler and real workers, which listen on the loopback interface alone."""

import importlib
import json
import os
import socket
import subprocess
import sys
import threading
import warnings
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import cloudpickle
import pytest
from pandas.testing import assert_frame_equal

from apla_marl import Game, compare, load_results, sweep
from apla_marl.experiments._running import cluster as _cluster
from apla_marl.experiments._running import worker as _worker

distributed = pytest.importorskip("distributed")
psutil = pytest.importorskip("psutil")

SPAN = {"rounds": 200, "runs": 3, "seed": 1, "report": False}
# Without an address, Dask serves HTTP on every interface even when the dashboard is off.
LOOPBACK = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]


class Cluster:
    def __init__(self, folder, wait_for):
        self.folder, self.wait_for, self.processes = folder, wait_for, []

    def __enter__(self):
        return self

    def __exit__(self, *_):
        for process in self.processes:
            process.kill()
            process.wait()

    def start(self, workers):
        self.scheduler = self._spawn("scheduler", "--port", "0", "--scheduler-file", "address")
        file = self.folder / "address"
        self.wait_for(lambda: file.exists() and file.read_text().endswith("}"), self.scheduler)
        self.address = json.loads(file.read_text())["address"]
        options = [self.address, "--nthreads", "1", "--no-nanny", "--local-directory", "."]
        self.workers = [self._spawn("worker", *options) for _ in range(workers)]
        with distributed.Client(self.address, set_as_default=False) as client:
            self.wait_for(lambda: len(client.nthreads()) == workers, *self.processes)
        for process in self.processes:
            sockets = psutil.Process(process.pid).net_connections()
            assert {own.laddr.ip for own in sockets if own.status == "LISTEN"} == {"127.0.0.1"}
        return self

    def _spawn(self, kind, *options):
        command = [sys.executable, "-m", f"distributed.cli.dask_{kind}", *LOOPBACK, *options]
        environment = os.environ | {"HANG_AT": "0.35", "FAIL_AT": "0.45"}
        with (self.folder / "log").open("a") as log:
            options = {"cwd": self.folder, "env": environment, "stdout": log, "stderr": log}
            self.processes.append(subprocess.Popen(command, **options))
        return self.processes[-1]

    def once_a_cell_hangs(self, act):
        """Call `act` with the worker that it hangs on, from another thread."""

        def watch():
            self.wait_for((self.folder / "hanging").exists)
            pid = int((self.folder / "hanging").read_text())
            act(next(worker for worker in self.workers if worker.pid == pid))

        thread = threading.Thread(target=watch, daemon=True)
        thread.start()
        return thread


@pytest.fixture(scope="module")
def cluster(tmp_path_factory, wait_for):
    with Cluster(tmp_path_factory.mktemp("cluster"), wait_for) as cluster:
        yield cluster.start(workers=2)


@pytest.mark.filterwarnings("ignore:cells differ")
def test_the_rows_equal_local_ones_and_share_their_store(cluster, guesser, computed):
    games = ["climbing(noise=1)", Game.from_function(lambda a: [a[1] + 1, a[0] + 2], [2, 2])]
    agents = ["apla", guesser]
    rows = compare(games, agents, cross_play=True, scheduler=cluster.address, out="out", **SPAN)
    assert_frame_equal(compare(games, agents, cross_play=True, out="out", **SPAN), rows)
    assert not computed
    assert_frame_equal(compare(games, agents, cross_play=True, **SPAN), rows, check_exact=True)


def test_a_worker_that_is_killed_midway_changes_no_row(cluster, guesser, monkeypatch):
    monkeypatch.setattr(_cluster, "_AHEAD", 0)  # So that cells are still to be sent afterwards.
    grid = {"bias": [0.1, 0.2, 0.3, 0.35, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9]}
    killer = cluster.once_a_cell_hangs(subprocess.Popen.kill)
    rows = sweep("stag_hunt", guesser, grid, scheduler=cluster.address, **SPAN)
    killer.join()
    assert sum(worker.poll() is None for worker in cluster.workers) == 1
    assert_frame_equal(rows, sweep("stag_hunt", guesser, grid, **SPAN), check_exact=True)


def test_a_cell_that_fails_on_a_worker_is_named(cluster, guesser, sql):
    grid = {"bias": [0.45, 0.5]}
    with pytest.raises(RuntimeError, match=r"bias=0\.45 in stag_hunt failed with ZeroDivision"):
        sweep("stag_hunt", guesser, grid, scheduler=cluster.address, out="out", **SPAN)
    assert sql("SELECT count(*) FROM cells") == [(1,)]


def test_a_cell_that_cannot_be_sent_is_named(cluster, guesser):
    guesser.lock = threading.Lock()
    with pytest.raises(RuntimeError, match=r"Guesser in stag_hunt failed with TypeError.*pickle"):
        compare("stag_hunt", guesser, scheduler=cluster.address, **SPAN)


def test_a_workers_warning_reaches_the_user(cluster):
    with pytest.warns(UserWarning, match="was clipped"):
        compare("stag_hunt", "apla(reward_range=(0, 2))", scheduler=cluster.address, **SPAN)


def test_a_worker_of_another_release_is_refused(cluster, monkeypatch):
    monkeypatch.setattr(_cluster, "__version__", "99.0")
    with pytest.raises(RuntimeError, match=r"a worker has apla-marl .* install 99\.0 there"):
        compare("stag_hunt", "apla", scheduler=cluster.address, **SPAN)


def test_workers_run_the_users_module_as_it_is_now(cluster, monkeypatch):
    monkeypatch.syspath_prepend(cluster.folder)  # Workers can import from there too.
    monkeypatch.setattr(sys, "dont_write_bytecode", True)

    def welfare(action):
        (cluster.folder / "my_rule.py").write_text(
            "class Rule:\n"
            "    def __init__(self, action_space, seed): pass\n"
            f"    def act(self, observation): return {action}\n"
            "    def learn(self, reward): pass\n"
        )
        importlib.invalidate_caches()
        rule = importlib.import_module("my_rule").Rule
        try:
            rows = compare(["stag_hunt", "chicken"], rule, scheduler=cluster.address, **SPAN)
        finally:
            del sys.modules["my_rule"]
        return rows.welfare[::3].tolist()

    assert [welfare(0), welfare(1), welfare(0)] == [[5, 3], [4, 0], [5, 3]]
    assert not cloudpickle.list_registry_pickle_by_value()


def test_cells_that_overlap_on_a_workers_threads_keep_their_own_warnings():
    both_started, first_ended = threading.Barrier(2, timeout=60), threading.Event()

    def cell(name):
        with _worker._own_warnings() as heard:
            both_started.wait()
            assert name == "first" or first_ended.wait(60)
            warnings.warn(name, stacklevel=1)
        first_ended.set()
        return heard

    with ThreadPoolExecutor(2) as pool:
        assert list(pool.map(cell, ["first", "second"])) == [
            {"first": UserWarning},
            {"second": UserWarning},
        ]


def test_a_lost_scheduler_is_named_and_finished_cells_are_kept(
    guesser, tmp_path, wait_for, sql, monkeypatch
):
    def stop_the_scheduler(_):
        wait_for(lambda: sql("SELECT count(*) FROM cells") == [(1,)])
        cluster.scheduler.kill()

    monkeypatch.setattr(_cluster, "_CONNECT_SECONDS", 2)
    with Cluster(tmp_path, wait_for) as cluster:
        cluster.start(workers=2).once_a_cell_hangs(stop_the_scheduler)
        grid = {"bias": [0.1, 0.35]}
        with pytest.raises(OSError, match="lost the Dask scheduler"):
            sweep("stag_hunt", guesser, grid, scheduler=cluster.address, out="out", **SPAN)
    with pytest.warns(UserWarning, match="only 1 of 2 cells"):
        assert set(load_results("out").bias) == {0.1}


def test_an_unreachable_scheduler_is_one_line_and_leaves_no_folder(script):
    with socket.socket() as reserved:
        reserved.bind(("127.0.0.1", 0))  # Nothing listens there, and nothing else can.
        address = f"tcp://127.0.0.1:{reserved.getsockname()[1]}"
        process = script(f"""
            from apla_marl.cli import main
            options = ["--agent", "apla", "--out", "out", "--scheduler", "{address}"]
            raise SystemExit(main(["compare", "stag_hunt", *options]))
        """)
        [line] = process.communicate(timeout=120)[1].splitlines()
    assert process.returncode == 2
    assert line.startswith(f"apla-marl: error: cannot reach a Dask scheduler at '{address}'")
    assert not Path("out").exists()


def test_a_missing_extra_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(ValueError, match="comes with the cluster extra"):
        compare("stag_hunt", "apla", scheduler="tcp://127.0.0.1:0", out="out", **SPAN)
    assert not Path("out").exists()


@pytest.mark.parametrize("address", ["", " ", 8786])
def test_what_is_no_address_is_refused(address, monkeypatch):
    monkeypatch.setattr(distributed, "Client", None)  # It would start a cluster of its own.
    with pytest.raises(ValueError, match="scheduler must be an address"):
        compare("stag_hunt", "apla", scheduler=address, **SPAN)


def test_envs_give_the_same_rows_as_here(cluster):
    def lake():
        import gymnasium

        return gymnasium.make("FrozenLake-v1", desc=["SFG"])

    envs, span = [lake, "pettingzoo:classic/rps-v2"], SPAN | {"evaluate": 5}
    span["measures"] = {"episodes": lambda result: result.episodes}
    rows = compare(envs, "q_learning(discount=0.5)", scheduler=cluster.address, **span)
    assert_frame_equal(compare(envs, "q_learning(discount=0.5)", **span), rows, check_exact=True)
