"""What every built-in agent promises. A new rule is tested here once it is in the table."""

import copy
import json
import math
import pickle
import random

import numpy as np
import pytest
from gymnasium.spaces import Box, Discrete

from apla_marl import Agent, Game, agents, make_agents, simulate
from apla_marl.agents._rules import FOR_ANY_GAME

NAMES = sorted(FOR_ANY_GAME)
UNEVEN = Game(1 + 4 * np.random.default_rng(0).random((3, 2, 3, 4)))


@pytest.fixture(params=NAMES)
def name(request):
    return request.param


@pytest.fixture
def new(name):
    """Makes the agent with three actions, and in a form that uses its random stream."""
    arguments = {"strategy": [0.2, 0.3, 0.5]} if name == "fixed" else {}
    return lambda space=3, seed=0, **more: FOR_ANY_GAME[name](space, seed=seed, **arguments, **more)


def drive(agent, rounds, observation=None):
    actions = []
    for t in range(rounds):
        actions.append(agent.act(observation))
        agent.learn(1.0 + (actions[-1] % 3 * 5 + t // 7) % 4)
    return actions


def through_json(agent):
    twin = type(agent)(3, seed=99)
    twin.load_state_dict(json.loads(json.dumps(agent.state_dict(), allow_nan=False)))
    return twin


def assert_engines_agree(game, line_up, rounds=2100):
    python, compiled = (
        simulate(game, line_up, rounds, seed=1, engine=engine, workers=1, snapshots=5)
        for engine in ("python", "compiled")
    )
    np.testing.assert_array_equal(python.frequencies, compiled.frequencies)
    np.testing.assert_array_equal(python.mean_rewards, compiled.mean_rewards)
    np.testing.assert_array_equal(python.history.aspirations, compiled.history.aspirations)
    for ours, theirs in zip(python.history.strategies, compiled.history.strategies, strict=True):
        np.testing.assert_array_equal(ours, theirs)


def test_it_is_public_by_name_and_by_class(name):
    cls = FOR_ANY_GAME[name]
    assert name in agents.names()
    assert getattr(agents, cls.__name__) is cls
    assert isinstance(cls(2), Agent)


def test_its_repr_makes_it_again(new):
    agent = new()
    again = make_agents(Game(np.ones((1, 3))), repr(agent))["player_0"]
    assert again.state_dict()["parameters"] == agent.state_dict()["parameters"]


def test_the_seed_decides_the_run(new):
    assert drive(new(seed=1), 500) == drive(new(seed=1), 500) != drive(new(seed=2), 500)


def test_agents_without_a_seed_have_different_streams(new):
    assert new(seed=None).state_dict()["stream"] != new(seed=None).state_dict()["stream"]


def test_another_agents_play_does_not_disturb_it(new):
    alone, agent = drive(new(), 300), new()
    drive(new(), 300)
    assert drive(agent, 300) == alone


def test_it_leaves_the_global_random_state_alone(new):
    def global_state():
        return random.getstate(), pickle.dumps(np.random.get_state())  # noqa: NPY002

    before = global_state()
    drive(copy.deepcopy(new(seed=None)), 300)
    assert global_state() == before


def test_its_strategy_is_a_copy_of_a_distribution(new):
    agent = new()
    for rounds in (0, 1, 1200):
        drive(agent, rounds)
        agent.strategy[:] = -1
        assert agent.strategy.min() >= 0
        assert agent.strategy.sum() == pytest.approx(1, abs=1e-12)


def test_it_honours_the_start_of_a_discrete_space(new):
    shifted = drive(new(Discrete(3, start=-6)), 300)
    assert shifted == [action - 6 for action in drive(new(), 300)]
    assert {type(action) for action in shifted} == {int}


def test_it_copes_with_a_single_action(name):
    assert set(drive(FOR_ANY_GAME[name](1, seed=0), 1100)) == {0}


def test_it_copes_with_a_reward_that_never_changes(new):
    agent = new()
    for _ in range(1100):
        agent.act()
        agent.learn(0)
    assert agent.strategy.sum() == pytest.approx(1)


@pytest.mark.parametrize("trained", [0, 1200])
def test_it_plays_only_what_the_mask_allows(new, trained):
    agent = new()
    drive(agent, trained)
    for mask in ([0, 1, 1], [1, 0, 1], [1, 1, 0], [1, 0, 0], [0, 1, 0], [0, 0, 1]):
        observation = {"observation": 0, "action_mask": np.array(mask, np.int8)}
        assert all(mask[action] for action in drive(agent, 100, observation))


@pytest.mark.parametrize("mask", [[0, 0, 0], [1, 1], [1, 2, 0]], ids=str)
def test_a_bad_mask_is_refused_and_changes_nothing(new, mask):
    agent = new()
    with pytest.raises(ValueError, match=r"action_mask must hold .* 3 actions"):
        agent.act({"action_mask": mask})
    assert agent.state_dict() == new().state_dict()


def test_it_credits_the_action_that_it_is_told(new):
    told, twin = new(Discrete(3, start=10)), new(Discrete(3, start=10))
    for t in range(300):
        told.act()
        twin.act()
        state = twin.state_dict() | {"pending_action": t % 3}
        twin.load_state_dict(state)
        told.learn(t % 5, action=np.int64(10 + t % 3))
        twin.learn(t % 5)
    assert told.state_dict() == twin.state_dict()


@pytest.mark.parametrize("action", [-1, 3, 0.5, "0"])
def test_a_bad_action_is_refused_and_changes_nothing(new, action):
    agent = new()
    with pytest.raises(ValueError, match="action must be an integer from 0 to 2"):
        agent.learn(1.0, action=action)
    assert agent.state_dict() == new().state_dict()


def test_each_reward_needs_an_action_to_credit(new):
    agent = new()
    for rounds in (0, 1):
        drive(agent, rounds)
        before = agent.state_dict()
        with pytest.raises(ValueError, match=r"no action to credit; call act\(\)"):
            agent.learn(1.0)
        assert agent.state_dict() == before


@pytest.mark.parametrize("reward", [math.nan, math.inf, -math.inf, None, "1"])
def test_a_bad_reward_is_refused_and_changes_nothing(new, reward):
    agent = new()
    drive(agent, 10)
    agent.act()
    before = agent.state_dict()
    with pytest.raises(ValueError, match=r"reward .* is not a finite number.*; check"):
        agent.learn(reward)
    assert agent.state_dict() == before


def test_a_continuous_space_is_refused(new):
    with pytest.raises(ValueError, match=r"must be a Discrete space .* discretise"):
        new(Box(0, 1, (2,)))


def test_a_misspelt_parameter_is_refused(new):
    with pytest.raises(ValueError, match="parameter 'sead'; did you mean 'seed'"):
        new(sead=1)


@pytest.mark.parametrize("value", [math.nan, "fast"])
def test_every_parameter_is_checked(name, value):
    cls = FOR_ANY_GAME[name]
    for key in [*cls(2).state_dict()["parameters"], "seed"]:
        with pytest.raises(ValueError, match=f"^{key} must be"):
            cls(2, **{key: value})


@pytest.mark.parametrize("trained", [0, 50, 1200])
@pytest.mark.parametrize(
    "duplicate",
    [through_json, lambda agent: pickle.loads(pickle.dumps(agent)), copy.deepcopy],
    ids=["checkpoint", "pickle", "deepcopy"],
)
def test_a_duplicate_continues_exactly_even_from_mid_round(new, duplicate, trained):
    agent = new()
    drive(agent, trained)
    agent.act()
    twin = duplicate(agent)
    agent.learn(2.0)
    twin.learn(2.0)
    assert drive(agent, 900) == drive(twin, 900)
    assert agent.state_dict() == twin.state_dict()


@pytest.mark.parametrize("noise", [0, 0.5])
def test_compiled_play_is_identical_to_python(name, noise):
    assert_engines_agree(UNEVEN.with_noise(noise), name)


def test_compiled_play_is_identical_to_python_in_mixed_seats(name):
    line_up = [NAMES[(NAMES.index(name) + step) % len(NAMES)] for step in (0, 3, 7)]
    assert_engines_agree(UNEVEN.with_noise(0.1, "gaussian"), line_up)


@pytest.mark.filterwarnings("ignore:a reward was outside")
@pytest.mark.parametrize(
    "agent",
    [
        "q_learning(temperature=0.1, discount=0.9)",
        "hysteretic_q(discount=0.5, initial_value=20)",
        "exp3(exploration=0.9, reward_range=(2, 4))",
        "mode_based(perturbation=0.2, tolerance=0.5)",
        "trial_and_error(tolerance=0.5)",
        "sample_experimentation(phase_length=3, exploration=0.7)",
        "replicator(reward_range=None)",
    ],
)
def test_compiled_play_is_identical_to_python_away_from_the_defaults(agent):
    assert_engines_agree(UNEVEN.with_noise(0.25), agent)
