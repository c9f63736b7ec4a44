"""Agents by name, from users and from plugins."""

import pytest

from apla_marl import agents, make_agents, register_agent
from apla_marl.agents import Fixed, _registry


@pytest.fixture(autouse=True)
def _empty_registry(monkeypatch):
    monkeypatch.setattr(_registry, "_registered", {})


@pytest.fixture
def _plugin(tmp_path, monkeypatch):
    """A package on the path, laid out as pip would install it."""
    record = tmp_path / "stubborn_agents-1.0.dist-info"
    record.mkdir()
    (record / "METADATA").write_text("Metadata-Version: 2.1\nName: stubborn-agents\nVersion: 1.0\n")
    (record / "entry_points.txt").write_text(
        "[apla_marl.agents]\n"
        "stubborn = stubborn_agents:make\n"
        "broken = stubborn_agents:missing\n"
        "apla = stubborn_agents:make\n"
    )
    (tmp_path / "stubborn_agents.py").write_text("from apla_marl.agents import Fixed as make\n")
    monkeypatch.syspath_prepend(tmp_path)


def always(action_space, seed=None, choice=0):
    return Fixed(action_space, action=choice, seed=seed)


def actions(line_up):
    return [agent.act() for agent in make_agents("stag_hunt", line_up).values()]


def test_a_registered_name_is_listed_and_takes_parameters():
    register_agent("always", always)
    assert "always" in agents.names()
    assert actions(["always", "always(choice=1)"]) == [0, 1]
    with pytest.raises(ValueError, match="did you mean 'choice'"):
        actions("always(choise=1)")


def test_registering_again_replaces_the_factory():
    register_agent("always", always)
    register_agent("always", lambda space, seed: always(space, choice=1))
    assert actions("always") == [1, 1]


@pytest.mark.parametrize(
    ("name", "factory", "message"),
    [
        ("apla", always, "built-in agent; register yours under another name"),
        ("my rule", always, "must be one word"),
        ("mine", Fixed(2), "factory must be a class or a function"),
    ],
)
def test_a_bad_registration_is_refused_and_changes_nothing(name, factory, message):
    before = agents.names()
    with pytest.raises(ValueError, match=message):
        register_agent(name, factory)
    assert agents.names() == before


@pytest.mark.usefixtures("_plugin")
class TestPlugins:
    def test_an_installed_agent_is_found_by_name(self):
        assert "stubborn" in agents.names()
        assert actions("stubborn(action=1)") == [1, 1]

    def test_one_that_fails_to_load_is_named(self):
        with pytest.raises(ValueError, match=r"plugin agent 'broken' .* reinstall or remove"):
            actions("broken")

    def test_one_cannot_replace_a_built_in_agent(self):
        assert type(make_agents("stag_hunt", "apla")["player_0"]) is agents.APLA
