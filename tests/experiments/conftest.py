import contextlib
import os
import runpy
import sqlite3
import subprocess
import sys
import textwrap
import time
from pathlib import Path

import pytest

from apla_marl.experiments._running import local, playing

GUESSER = Path(__file__).parent / "fixtures" / "guesser.py"
PATIENCE = 120  # Seconds. Only a test that is about to fail waits this long.


@pytest.fixture(autouse=True)
def _in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("COLUMNS", raising=False)


@pytest.fixture(autouse=True)
def _in_this_process(monkeypatch):
    """However slow the machine is."""
    monkeypatch.setattr(local, "_WORTH_SECONDS", float("inf"))


def recorder(monkeypatch, is_wanted):
    names, measure = [], playing.measure

    def recording(cell, *arguments):
        names.extend([cell.name] * is_wanted(cell))
        return measure(cell, *arguments)

    monkeypatch.setattr(playing, "measure", recording)
    return names


@pytest.fixture
def computed(monkeypatch):
    """The names of the cells that this process has played in full."""
    return recorder(monkeypatch, lambda cell: len(cell.part) == cell.runs)


@pytest.fixture
def replayed(monkeypatch):
    """The names of the cells of which this process has played one run."""
    return recorder(monkeypatch, lambda cell: len(cell.part) < cell.runs)


@pytest.fixture
def guesser(monkeypatch):
    """A user's class, as a session of theirs defines it, without a file."""
    monkeypatch.delattr(sys.modules["__main__"], "__file__", raising=False)
    return runpy.run_path(str(GUESSER), run_name="__main__")["Guesser"]


@pytest.fixture
def script():
    """Starts a script, which has `Guesser`, in a process that ends with the test."""
    started = []

    def start(source, **environment):
        prelude = f"{GUESSER.read_text()}\nimport apla_marl\n"
        command = [sys.executable, "-c", prelude + textwrap.dedent(source)]
        pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
        started.append(subprocess.Popen(command, env=os.environ | environment, **pipes))
        return started[-1]

    yield start
    for process in started:
        with process:
            process.kill()


@pytest.fixture
def output():
    """What a process printed, once it has ended well."""

    def read(process):
        out, err = process.communicate(timeout=PATIENCE)
        assert process.returncode == 0, err
        return out.strip()

    return read


@pytest.fixture(scope="session")
def wait_for():
    def wait(condition, *processes):
        deadline = time.monotonic() + PATIENCE
        while not condition():
            assert all(process.poll() is None for process in processes), "a process ended early"
            assert time.monotonic() < deadline, "gave up waiting"
            time.sleep(0.02)

    return wait


@pytest.fixture
def sql():
    """Runs a statement on the store in ``out``."""

    def run(statement):
        with contextlib.closing(sqlite3.connect("out/results.sqlite", timeout=PATIENCE)) as db, db:
            return db.execute(statement).fetchall()

    return run
