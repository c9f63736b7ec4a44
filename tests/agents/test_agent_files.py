"""Agents described in TOML."""

from pathlib import Path

import numpy as np
import pytest

from apla_marl import make_agents, simulate
from apla_marl.agents._recipe import recipe_for
from apla_marl.agents._rules import FOR_ANY_GAME, INFORMED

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


@pytest.mark.parametrize(("name", "rule"), (FOR_ANY_GAME | INFORMED).items())
def test_every_built_in_agent_has_a_file(name, rule):
    assert type(make_agents("stag_hunt", SHIPPED / f"{name}.toml")["player_0"]) is rule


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


@pytest.mark.parametrize(
    ("text", "line", "cause"),
    [
        ('name = "x"\nagent = "alpa"', 2, "did you mean"),
        ('agent = "apla"\nversion = 2', 2, "upgrade"),
        ('agent = "apla"\n\ntremble = 0.1', 3, "unknown key"),
        ('agent = "apla"\nparameters = 3', 2, "may have"),
        ('agent = "apla"\n[parameters]\ntremble = 0.1\n"stepsize" = 1', 4, "step_size"),
        ('agent = "apla"\n[parameters]\nseed = 1', 3, "a seed of its own"),
        ('agent = "apla"\n[parameters]\n# tremble = 0\nstep_size = 0.01\ntremble = 7', 5, "not 7"),
        ('name = """\ntremble = 1"""\nagent = "apla"\nparameters.tremble = "x"', 4, "not 'x'"),
        ('agent = "apla"\nparameters = { step_size = 0.01, tremble = 7 }', 2, "not 7"),
        ('\nagent = "apla(tremble=7)"\n[parameters]\nstep_size = 0.01', 2, "not 7"),
    ],
)
def test_a_fault_names_its_line_even_if_only_the_agent_finds_it(write, text, line, cause):
    with pytest.raises(ValueError, match=rf"mine\.toml, line {line}: .*{cause}"):
        make_agents("stag_hunt", write(text))


def test_a_file_is_not_blamed_for_a_value_that_overrides_its_own(write):
    recipe = recipe_for(write('agent = "apla"\n[parameters]\ntremble = 0.1'))
    with pytest.raises(ValueError, match=r"^tremble must"):
        make_agents("stag_hunt", recipe.with_arguments({"tremble": 7}))


def test_a_file_that_is_not_utf_8_says_what_was_assumed(tmp_path):
    (tmp_path / "mine.toml").write_bytes('agent = "apla"\nname = "café"'.encode("cp1252"))
    with pytest.warns(UserWarning, match=r"mine\.toml, line 2: .*Windows-1252"):
        assert run("stag_hunt", tmp_path / "mine.toml").agents[0] == "café"


def test_a_missing_file_is_refused_by_name(tmp_path):
    with pytest.raises(ValueError, match=r"absent\.toml"):
        make_agents("stag_hunt", tmp_path / "absent.toml")
