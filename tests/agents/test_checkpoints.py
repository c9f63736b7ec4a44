"""Checkpoints that users already hold, and damaged ones."""

import json
from pathlib import Path

import pytest
from gymnasium.spaces import Discrete

from apla_marl import APLA
from apla_marl.agents import SimpleExperimentation
from apla_marl.agents._rules import FOR_ANY_GAME

FIXTURES = Path(__file__).parent / "fixtures"


@pytest.mark.parametrize("name", sorted(path.stem for path in FIXTURES.glob("checkpoints_v1/*")))
def test_a_version_1_checkpoint_continues_as_recorded(name):
    path = FIXTURES / "checkpoints_v1" / f"{name}.json"
    recorded = json.loads(path.read_text(encoding="utf-8"))
    agent = FOR_ANY_GAME[name](Discrete(3, start=1))
    agent.load_state_dict(recorded["checkpoint"])
    for t, (action, reward) in enumerate(
        zip(recorded["actions"], recorded["rewards"], strict=True)
    ):
        assert agent.act(t % 2) == action
        agent.learn(reward)
    assert agent.strategy == pytest.approx(recorded["strategy"], abs=1e-12)


def test_a_checkpoint_brings_its_parameters():
    agent = APLA(2)
    agent.load_state_dict(APLA(2, tremble=1, initial_strategy=[1, 0], seed=0).state_dict())
    assert agent.tremble == 1
    assert [agent.act() for _ in range(100)].count(1) > 30


def test_a_checkpoint_does_not_change_as_the_agent_learns():
    agent = APLA(2)
    checkpoint = agent.state_dict()
    before = json.dumps(checkpoint)
    agent.load_state_dict(checkpoint)
    agent.learn(1.0, action=0)
    assert json.dumps(checkpoint) == before


def with_memory(agent, **fields):
    state = agent.state_dict()
    return state | {"memory": state["memory"] | fields}


@pytest.mark.parametrize(
    ("checkpoint", "message"),
    [
        ("apla.json", r"pass what state_dict\(\) returned"),
        ({}, "no entry 'version'"),
        (APLA(2).state_dict() | {"version": 3}, "version is 3.*upgrade"),
        (APLA(2).state_dict() | {"agent": "pla"}, "of the agent 'pla', not 'apla'"),
        (APLA(2).state_dict() | {"pending_action": 2}, "pending_action must be"),
        (APLA(2).state_dict() | {"stream": ["0"]}, "cannot load the checkpoint"),
        (APLA(2).state_dict() | {"memory": {}}, "must have the fields"),
        (APLA(3).state_dict(), "its actions are"),
        (APLA(Discrete(2, start=1)).state_dict(), "its actions are"),
        (with_memory(APLA(2), x=[0.9, 0.9]), "add up to 1"),
        (with_memory(APLA(2), x=[1.0]), "must have 2 entries"),
        (with_memory(APLA(2), aspiration=float("nan")), "aspiration must be a finite number"),
    ],
)
def test_a_bad_checkpoint_is_refused_and_changes_nothing(checkpoint, message):
    agent = APLA(2, tremble=0.5)
    before = agent.state_dict()
    with pytest.raises(ValueError, match=message):
        agent.load_state_dict(checkpoint)
    assert agent.state_dict() == before


def test_a_baseline_outside_the_actions_is_refused():
    agent = SimpleExperimentation(2)
    with pytest.raises(ValueError, match="action must be a whole number from 0 to 1"):
        agent.load_state_dict(with_memory(agent, action=2))
