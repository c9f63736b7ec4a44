"""Every example runs as a user would run it, and asserts its own outcome."""

import ast
import os
import re
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest
from packaging.requirements import Requirement
from packaging.version import Version

ROOT = Path(__file__).parents[2]
EXAMPLES = ROOT / "examples"

PLAIN = [
    "aec_loop.py",
    "algorithmic_pricing.py",
    "another_env.py",
    "channel_selection.py",
    "games_from_other_libraries.py",
    "new_learner.py",
    "open_spiel_q_learner.py",
    "parallel_loop.py",
]
FRAMEWORKS = [
    "sb3_ppo.py",
    "supersuit_wrappers.py",
    "tianshou_dqn.py",
    "torch_vector.py",
    "torchrl_policies.py",
]
RLLIB = ["rllib_pre_check.py"]
ALL = sorted(PLAIN + FRAMEWORKS + RLLIB)


def run(script, folder, *options):
    return subprocess.run(
        [sys.executable, *options, EXAMPLES / script],
        cwd=folder,
        # An inherited PYTHONOPTIMIZE would remove the examples' assertions.
        env=os.environ | {"OMP_NUM_THREADS": "1", "PYTHONOPTIMIZE": ""},
        capture_output=True,
        text=True,
        timeout=600,
    )


def pins(file):
    lines = (ROOT / "requirements" / file).read_text().splitlines()
    return bounds(line for line in lines if line and not line.startswith("#"))


def bounds(requirements):
    return {
        requirement.name: Version(clause.version)
        for requirement in map(Requirement, requirements)
        for clause in requirement.specifier
        if clause.operator in ("==", ">=")
    }


@pytest.mark.parametrize("script", PLAIN)
def test_example_reaches_its_outcome_without_warnings(script, tmp_path):
    done = run(script, tmp_path, "-Werror::UserWarning", "-Werror::RuntimeWarning")
    assert done.returncode == 0, done.stdout + done.stderr


@pytest.mark.parametrize(
    "script",
    [pytest.param(script, marks=pytest.mark.frameworks) for script in FRAMEWORKS]
    + [pytest.param(script, marks=pytest.mark.rllib) for script in RLLIB],
)
def test_framework_example_reaches_its_outcome(script, tmp_path):
    done = run(script, tmp_path)
    assert done.returncode == 0, done.stdout + done.stderr


def test_every_example_is_run_by_a_test():
    assert sorted(path.relative_to(EXAMPLES).as_posix() for path in EXAMPLES.rglob("*.py")) == ALL


@pytest.mark.parametrize("script", ALL)
def test_example_asserts_something(script):
    tree = ast.parse((EXAMPLES / script).read_text())
    assert any(isinstance(node, ast.Assert) for node in ast.walk(tree))


def test_the_how_to_page_links_every_example():
    page = (ROOT / "docs" / "frameworks.md").read_text()
    assert sorted(set(re.findall(r"\(\.\./examples/(\w+\.py)\)", page))) == ALL


def test_the_how_to_page_gives_the_versions_that_are_tested():
    page = (ROOT / "docs" / "frameworks.md").read_text()
    tested = pins("frameworks.txt") | {"ray": pins("lowest.txt")["ray"]}
    for name in ("stable-baselines3", "supersuit", "tianshou", "torchrl", "ray"):
        assert f"| {tested[name]} |" in page, name


def test_the_lowest_pins_are_the_lower_bounds_of_the_package():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    claimed = bounds(project["dependencies"] + project["optional-dependencies"]["cluster"])
    lowest = pins("lowest.txt")
    assert {name: lowest.get(name) for name in claimed} == claimed


def test_the_measurements_of_learners_with_state_run():
    command = [sys.executable, "-m", "benchmarks.states", "--quick"]
    done = subprocess.run(command, cwd=ROOT, capture_output=True, text=True, timeout=600)
    assert done.returncode == 0, done.stderr
    assert re.findall(r"^## (\w+)", done.stdout, re.M) == ["pricing", "twelve", "q_values", "lake"]
