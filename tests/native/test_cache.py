"""Compiled code on disk, as new processes find it. Each test has a copy of the package."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import apla_marl

PROGRAM = """
from apla_marl import simulate
def strategy(engine):
    return simulate("stag_hunt", "apla(step_size=0.01)", 50, seed=0, engine=engine).strategies[0]
assert (strategy("compiled") == strategy("python")).all()
print(strategy("compiled").tolist())
"""

SMALL_KERNEL = "from apla_marl import games; games.make('stag_hunt(players=13)').payoffs"


@pytest.fixture
def package(tmp_path):
    source, ignore = Path(apla_marl.__file__).parent, shutil.ignore_patterns("__pycache__")
    return shutil.copytree(source, tmp_path / "apla_marl", ignore=ignore)


def run(package, program=SMALL_KERNEL):
    environment = {key: own for key, own in os.environ.items() if key != "NUMBA_CACHE_DIR"}
    home = package.parent / "home"
    done = subprocess.run(
        [sys.executable, "-B", "-c", program],
        cwd=package.parent,
        env=environment | {"HOME": str(home), "XDG_CACHE_HOME": str(home)},
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stderr
    return done


def make_unwritable(package):
    """Permissions would not stop root, but a file in the cache folder's place does."""
    for module in package.rglob("__init__.py"):
        (module.parent / "__pycache__").touch()


def test_code_is_compiled_once_and_again_when_a_step_in_another_file_changes(package):
    first, second = run(package, PROGRAM), run(package, PROGRAM)
    assert first.stderr.count("compiling") == 1
    assert (second.stderr, second.stdout) == ("", first.stdout)

    steps = package / "rules" / "_steps.py"
    steps.write_text(steps.read_text().replace("(1.0 - step)", "(1.0 - 0.5 * step)"))
    changed = run(package, PROGRAM)
    assert "compiling" in changed.stderr
    assert changed.stdout != first.stdout


def test_a_read_only_package_is_cached_in_the_users_folder(package):
    make_unwritable(package)
    assert "compiling" in run(package).stderr
    assert run(package).stderr == ""


def test_with_nowhere_to_write_it_runs_and_says_how_to_get_a_cache(package):
    make_unwritable(package)
    (package.parent / "home").touch()
    assert "set NUMBA_CACHE_DIR" in run(package).stderr
