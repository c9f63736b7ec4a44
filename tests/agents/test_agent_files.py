"""Agents described in TOML."""

from pathlib import Path

import numpy as np
import pytest

from apla_marl import make_agents, simulate
from apla_marl.agents._rules import BUILT_IN

SHIPPED = Path(__file__).parents[2] / "agents"
VERSION_1 = Path(__file__).parent / "fixtures" / "agent_v1.toml"


def run(game, agent):
    return simulate(game, agent, 300, seed=0, engine="python")


@pytest.fixture
def write(tmp_path):
    def write(text):
        (tmp_path / "mine.toml").write_text(text, encoding="utf-8")
        return tmp_path / "mine.toml"

    return write


@pytest.mark.parametrize("name", BUILT_IN)
def test_every_built_in_agent_has_a_file(name):
    assert type(make_agents("stag_hunt", SHIPPED / f"{name}.toml")["player_0"]) is BUILT_IN[name]


@pytest.mark.parametrize("path", sorted(SHIPPED.glob("*.toml")), ids=lambda path: path.stem)
@pytest.mark.parametrize("game", ["climbing", "stag_hunt(players=3, noise=0.5)"])
def test_every_shipped_file_runs(path, game):
    assert np.isfinite(run(game, path).mean_rewards).all()


@pytest.mark.parametrize("path", [VERSION_1, str(VERSION_1)], ids=["path", "string"])
def test_a_version_1_file_plays_as_the_agent_that_it_describes(path):
    spelt = "apla(tremble=0.05, step_size=0.01, aspiration_rate=0.1, reward_range=(0, 5))"
    result, expected = run("stag_hunt", path), run("stag_hunt", spelt)
    assert result.agents == ("brisk APLA", "brisk APLA")
    assert result.parameters == expected.parameters
    np.testing.assert_array_equal(result.strategies, expected.strategies)


def test_the_label_is_the_files_name_and_what_was_adapted(write):
    path = write('agent = "apla"')
    assert run("stag_hunt", path).agents[0] == "mine"
    assert run("climbing", path).agents[0] == "mine(reward_range='auto')"


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", 'needs a line like agent = "apla"'),
        ("agent = apla", "line 1"),
        ('agent = "alpa"', "did you mean 'apla'"),
        ('version = "1"\nagent = "apla"', "version must be a whole number"),
        ('version = 2\nagent = "apla"', "version 2 .* upgrade"),
        ('agent = "apla"\n[parameter]', "did you mean 'parameters'"),
        ('agent = "apla"\ntremble = 0.1', r"tremble .* under \[parameters\]"),
        ('agent = "apla"\n[parameters]\ntrembel = 0.1', "did you mean 'tremble'"),
        ('agent = "apla(tremble=0)"\n[parameters]\ntremble = 0.1', "give it once"),
    ],
)
def test_a_bad_file_is_refused_by_name(write, text, message):
    with pytest.raises(ValueError, match=rf"mine\.toml.*{message}"):
        make_agents("stag_hunt", write(text))


def test_a_missing_file_is_refused_by_name(tmp_path):
    with pytest.raises(ValueError, match=r"absent\.toml"):
        make_agents("stag_hunt", tmp_path / "absent.toml")
