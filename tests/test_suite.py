"""The benchmark suite, its main findings, and the scripts that tune and report on it."""

import itertools
import json
import math
import re
import subprocess
import sys
import tomllib
from pathlib import Path

import numpy as np
import pytest

from apla_marl import compare, games, make_agents, simulate, summarize

ROOT = Path(__file__).parents[1]
GAME_FILES = sorted((ROOT / "envs").glob("*.toml"))
AGENT_FILES = sorted((ROOT / "agents").glob("*.toml"))
PAGE = ROOT / "docs" / "results.md"
RECORD = Path("benchmarks", "_tuned.json")


def script(name, *arguments):
    command = [sys.executable, "-m", f"benchmarks.{name}", "--workers", "1", *map(str, arguments)]
    return subprocess.run(command, cwd=ROOT, capture_output=True, text=True, check=False)


def shipped():
    return {path: path.read_bytes() for path in (*AGENT_FILES, PAGE, ROOT / RECORD)}


def share_on_a_best_equilibrium(game, agent, runs):
    rows = compare(game, agent, rounds=50_000, runs=runs, seed=11, workers=1)
    return summarize(rows.assign(game="all"))["payoff_dominant_runs"].item()


@pytest.mark.parametrize("path", GAME_FILES, ids=lambda path: path.stem)
def test_every_game_has_a_pure_equilibrium_and_plays(path):
    assert tomllib.loads(path.read_text(encoding="utf-8"))["version"] == 1
    assert games.analyze(games.load(path)).pure_nash
    result = simulate(path, "optimistic_apla", 100, seed=0, engine="python")
    assert np.isfinite(result.mean_rewards).all()


@pytest.mark.parametrize("path", GAME_FILES, ids=lambda path: path.stem)
def test_a_game_says_if_it_has_no_worse_equilibrium(path):
    analysis = games.analyze(path)
    says_so = "No equilibrium is worse" in path.read_text(encoding="utf-8")
    assert says_so == (analysis.payoff_dominant == analysis.pure_nash)


@pytest.mark.parametrize("name", ["climbing", "penalty", "minimum_effort"])
def test_the_papers_rule_misses_the_best_equilibrium_and_the_optimistic_one_finds_it(name):
    game, runs = games.load(ROOT / "envs" / f"{name}.toml"), 400
    bounds = float(game.payoffs.min()), float(game.payoffs.max())
    plain = f"apla(step_size=1e-3, aspiration_rate=1e-2, reward_range={bounds})"
    # An independent implementation gave 0 and at least 0.94; the first is taken as under 0.01.
    assert share_on_a_best_equilibrium(game, plain, runs) < 0.01 + 3 * math.sqrt(0.01 * 0.99 / runs)
    found = share_on_a_best_equilibrium(game, "optimistic_apla", runs)
    assert found > 0.94 - 3 * math.sqrt(0.94 * 0.06 / runs)


def test_optimistic_apla_ends_on_the_best_equilibrium_of_nine_in_ten_fresh_games():
    seeds = itertools.count(2_000_000)  # Neither tuned nor reported on.
    drawn = (games.make("random", actions=5, common=True, seed=seed) for seed in seeds)
    with_a_choice = (game for game in drawn if len(games.analyze(game).pure_nash) > 1)
    count = 1000
    share = share_on_a_best_equilibrium(
        list(itertools.islice(with_a_choice, count)), "optimistic_apla", 1
    )
    assert share > 0.9 - 2 * math.sqrt(0.9 * 0.1 / count)


def test_tuning_runs_and_writes_a_usable_file_for_every_learner(tmp_path):
    before = shipped()
    done = script("tune", "--quick", "--out", tmp_path)
    assert done.returncode == 0, done.stderr
    written = list((tmp_path / "agents").iterdir())
    assert {path.stem for path in written} == {p.stem for p in AGENT_FILES} - {"fixed", "random"}
    for path in written:
        assert type(make_agents("climbing", path)["player_0"]) is type(
            make_agents("climbing", path.stem)["player_0"]
        )
    assert shipped() == before


def test_the_results_script_runs_and_writes_the_same_words_as_the_page(tmp_path):
    def words(path):
        prose = [line for line in path.read_text(encoding="utf-8").splitlines() if line[:1] != "|"]
        return re.sub(r"[\d.,]+", "", " ".join(prose))

    before = shipped()
    done = script("results", "--quick", "--out", tmp_path)
    assert done.returncode == 0, done.stderr
    assert words(tmp_path / "docs" / "results.md") == words(PAGE)
    assert (tmp_path / "docs" / "figures" / "results_noise.png").stat().st_size
    assert shipped() == before


def test_a_quick_run_cannot_overwrite_the_page():
    done = script("results", "--quick")
    assert done.returncode == 2
    assert "needs --out" in done.stderr


def test_the_agent_files_hold_the_winners_of_the_tuning():
    for name, found in json.loads((ROOT / RECORD).read_text(encoding="utf-8"))["learners"].items():
        table = tomllib.loads((ROOT / "agents" / f"{name}.toml").read_text(encoding="utf-8"))
        assert table["parameters"] == found["winner"]["parameters"]


def test_the_page_names_every_game_and_learner():
    linked = set(re.findall(r"\]\(\.\./(\w+/\w+\.toml)\)", PAGE.read_text(encoding="utf-8")))
    assert linked == {path.relative_to(ROOT).as_posix() for path in (*GAME_FILES, *AGENT_FILES)}
