import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]


def python(*arguments):
    done = subprocess.run([sys.executable, *arguments], cwd=ROOT, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done.stdout


@pytest.mark.parametrize("use", ["", "apla_marl.play(apla_marl.parallel_env('climbing'), 'apla')"])
def test_the_package_and_the_standard_loop_load_no_heavy_library(use):
    loaded = python("-c", f"import sys, apla_marl\n{use}\nprint(*sys.modules)").split()
    assert {"numba", "pandas", "matplotlib", "scipy", "torch", "distributed"}.isdisjoint(loaded)


@pytest.mark.slow
def test_the_benchmarks_run_and_lanes_compiles_to_vector_instructions():
    tables = dict(
        part.split("\n\n", 1) for part in python("-m", "benchmarks", "--quick").split("## ")[1:]
    )
    assert all(table.count("\n| ") >= 2 for table in tables.values())
    counts = [int(row.split("|")[2]) for row in tables["assembly"].strip().splitlines()[2:]]
    assert max(counts) > 50
