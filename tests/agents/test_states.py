"""A memory per observation: the updates, the keys, the limits and the checkpoints."""

import collections
import dataclasses
import json
import types
import warnings
from pathlib import Path

import numpy as np
import pytest

from apla_marl import APLA
from apla_marl.agents import QLearning
from apla_marl.agents._rules import FOR_ANY_GAME
from apla_marl.rules import Rule, _states, learned

FIXTURES = Path(__file__).parent / "fixtures" / "checkpoints_v2"
MASKS = [[1, 1, 1], [1, 0, 1], [0, 1, 1], [0, 1, 0]]
LEARNERS = [name for name, rule in FOR_ANY_GAME.items() if rule._learns]


def seen(state):
    return {"observation": state, "action_mask": np.array(MASKS[state], np.int8)}


def wander(agent, rounds, seed=0):
    """Plays in a world of four states. Returns (state, action, reward, next state or None)s."""
    rng, steps, state = np.random.default_rng(seed), [], 0
    for _ in range(rounds):
        action = agent.act(seen(state))
        reward, following = 1 + state + action * rng.random(), int(rng.integers(4))
        agent.learn(reward)
        ending = rng.choice(["none", "terminated", "truncated"], p=[0.7, 0.15, 0.15])
        steps.append((state, action, reward, None if ending == "terminated" else following))
        if ending != "none":
            agent.end_episode(seen(following), ending == "terminated")
        state = following if ending == "none" else 0
    return steps


def finish(agent, steps):
    agent.end_episode(seen(steps[-1][3] or 0), steps[-1][3] is None)


@pytest.mark.parametrize("is_scaled", [False, True])
@pytest.mark.parametrize("discount", [0.0, 0.8])
def test_an_automaton_learns_in_each_state_with_the_next_aspiration_as_critic(discount, is_scaled):
    step, rate, h = 0.01, 0.125, 0.5
    agent = APLA(
        3,
        step_size=step,
        aspiration_rate=rate,
        min_satisfaction=h,
        reward_range="auto" if is_scaled else None,
        discount=discount,
        per_observation=True,
        seed=0,
    )
    steps = wander(agent, 600)
    finish(agent, steps)

    x, aspirations, targets = np.full((4, 3), 1 / 3), np.zeros(4), [[], [], [], []]
    for state, action, reward, following in steps:
        target = reward + (0 if following is None else discount * aspirations[following])
        targets[state].append(target)
        if len(targets[state]) == 1:
            aspirations[state] = target
        u, surplus = target, target - aspirations[state]
        if is_scaled:
            low, span = min(targets[state]), np.ptp(targets[state])
            u, surplus = (0.1 + 0.9 * (u - low) / span, 0.9 * surplus / span) if span else (1, 0)
        x[state] += step * u * np.clip(1 + surplus / h, h, 1) * (np.eye(3)[action] - x[state])
        if len(targets[state]) <= 1 / rate:
            aspirations[state] = max(targets[state])
        else:
            aspirations[state] += rate * (target - aspirations[state])

    for state, mask in enumerate(MASKS):
        assert agent.policy(seen(state)) == pytest.approx(x[state] * mask / (x[state] @ mask))
        agent.act(seen(state))
        assert agent.aspiration == pytest.approx(aspirations[state])
        assert agent.visits == len(targets[state])
    assert agent.rounds == 600


def test_q_learning_values_only_the_allowed_actions_of_the_next_state():
    agent = QLearning(3, learning_rate=0.3, discount=0.8, initial_value=[50, 0, 20], seed=0)
    steps = wander(agent, 600)
    finish(agent, steps)
    q = np.tile([50.0, 0, 20], (4, 1))
    for state, action, reward, following in steps:
        ahead = 0 if following is None else q[following, np.flatnonzero(MASKS[following])].max()
        q[state, action] += 0.3 * (reward + 0.8 * ahead - q[state, action])
    for state in range(4):
        agent.act(seen(state))
        assert agent.values == pytest.approx(q[state])


class Recorder(Rule):
    last: float = learned(0.0)

    def choose(self, mask, rng):
        return 0

    def update(self, action, reward, rng):
        self.last = reward


@pytest.mark.parametrize(("terminated", "target"), [(True, 1.0), (False, 1 + 0.5 * 6)])
def test_a_users_rule_values_a_state_at_its_mean_target_unless_the_episode_terminated(
    terminated, target
):
    agent = Recorder(1, discount=0.5)
    for reward in (4.0, 8.0):
        agent.act("far")
        agent.learn(reward)
        agent.end_episode(None, True)
    agent.act("near")
    agent.learn(1.0)
    agent.end_episode("far", terminated)
    agent.act("near")
    assert agent.last == target


def test_the_loop_of_act_and_learn_alone_is_enough_to_plan_ahead():
    """In the first state, action 0 pays 1 at once, and action 1 leads to a state that pays 5."""
    agents = [
        APLA(2, step_size=0.03, reward_range="auto", per_observation=True, discount=own, seed=0)
        for own in (0.0, 0.9)
    ]
    for agent in agents:
        state = 0
        for _ in range(4000):
            action = agent.act(state)
            agent.learn(5.0 if state else 1.0 - action)
            state = 0 if state else action
    assert agents[0].policy(0)[0] > 0.9
    assert agents[1].policy(0)[1] > 0.9


@pytest.mark.parametrize("name", LEARNERS)
def test_every_learner_keeps_its_states_apart_and_to_their_masks(name):
    agent = FOR_ANY_GAME[name](3, per_observation=True, seed=0)
    assert all(MASKS[state][action] for state, action, _, _ in wander(agent, 200))
    agent.act("elsewhere")
    before = agent.state_dict()["other_states"]
    for _ in range(50):
        agent.learn(float(agent.act("elsewhere")))
    assert len(before) == 4
    assert agent.state_dict()["other_states"] == before


def is_one_state(first, second):
    agent = Recorder(1, per_observation=True)
    agent.act(first)
    agent.learn(1.0)
    agent.act(second)
    return agent.last == 1.0


def changed(array, value):
    array = array.copy()
    array.flat[array.size // 2] = value
    return array


@dataclasses.dataclass
class Board:
    cells: object


LARGE, HUGE = np.zeros((50, 50)), np.full(100, 2**60)


@pytest.mark.parametrize(
    ("first", "second"),
    [
        (1, 1.0),
        (1, True),
        (3, np.uint8(3)),
        (3, np.array(3.0, np.float32)),
        (0.5, np.float16(0.5)),
        (0.0, -0.0),
        (2**60, 2.0**60),
        (float("nan"), np.float32("nan")),
        (np.array([1, 0]), np.array([1, -0.0], np.float32)),
        (np.array([1, 0], ">i4"), np.array([True, False])),
        (np.array([1, 2]), (1, 2.0)),
        (np.arange(6).reshape(2, 3), np.asfortranarray(np.arange(6).reshape(2, 3))),
        (LARGE, -LARGE),
        (LARGE, LARGE.astype(np.int8)),
        (LARGE, LARGE.astype(object)),
        (LARGE, LARGE.tolist()),
        (np.eye(20)[::-1].T, np.eye(20)[::-1].copy()),
        (changed(LARGE, np.nan), changed(LARGE, -np.nan)),
        (HUGE, HUGE.astype(float)),
        ({"a": 1, "b": (2, "c")}, {"b": [2.0, np.str_("c")], "a": np.int8(1)}),
        (Board(LARGE), Board(LARGE.astype(int))),
    ],
)
def test_equal_observations_are_one_state(first, second):
    assert is_one_state(first, second)


@pytest.mark.parametrize(
    ("first", "second"),
    [
        (1, "1"),
        (None, "None"),
        ("a", b"a"),
        (0.1, np.nextafter(0.1, 1)),
        (float("inf"), -float("inf")),
        (2**53, 2**53 + 1),
        (np.array([2**53]), np.array([2**53 + 1])),
        (np.array([255], np.uint8), np.array([-1], np.int8)),
        (np.zeros((2, 3)), np.zeros((3, 2))),
        (LARGE, LARGE.reshape(25, 100)),
        (LARGE, changed(LARGE, 1e-300)),
        (HUGE, changed(HUGE, 2**60 + 1)),
        ([0.5] * 70 + [2**53], [0.5] * 70 + [2**53 + 1]),
        ((1, 2), (2, 1)),
        (((1, 2), 3), (1, (2, 3))),
        (("a, b",), ("a", "b")),
        (("a', 'b",), ("a", "b")),
        ({"a": 1, "b": 2}, {"a": 2, "b": 1}),
        ({1: 0}, {"1": 0}),
        ({"board": LARGE}, {"board": changed(LARGE, 1)}),
        (Board(LARGE), Board(changed(LARGE, 1))),
        (collections.deque([LARGE]), collections.deque([changed(LARGE, 1)])),
    ],
)
def test_unequal_observations_are_never_confused(first, second):
    assert not is_one_state(first, second)


def test_an_array_that_the_env_overwrites_is_read_anew():
    agent, buffer = Recorder(1, per_observation=True), np.zeros(3)
    agent.act(buffer)
    agent.learn(1.0)
    buffer[1] = 1
    agent.act(buffer)
    assert agent.last == 0.0


@pytest.mark.parametrize("observation", [object(), types.SimpleNamespace(cells=LARGE)])
def test_an_observation_that_does_not_show_its_value_is_refused(observation):
    with pytest.raises(ValueError, match="cannot tell observations of the type"):
        APLA(2, per_observation=True).act(observation)


def warnings_over(observations):
    agent = APLA(2, per_observation=True, seed=0)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        for observation in observations:
            agent.act(observation)
            agent.learn(1.0)
    return caught


def test_continuous_observations_are_warned_of_once_at_the_callers_line():
    (warning,) = warnings_over(np.random.default_rng(0).random((2500, 2)))
    assert "nearly every observation of apla is new" in str(warning.message)
    assert warning.filename == __file__


def test_many_states_that_recur_are_not_warned_of():
    assert warnings_over(np.random.default_rng(0).integers(3000, size=3000)) == []


def test_a_state_past_the_limit_is_refused_and_nothing_is_lost(monkeypatch):
    monkeypatch.setattr(_states, "MAX_STATES", 4)
    agent, twin = (APLA(3, step_size=0.01, discount=0.5, seed=0) for _ in range(2))
    for own in (agent, twin):
        wander(own, 100)
        own.act(seen(1))
        own.learn(2.0)
    with pytest.raises(ValueError, match=r"4 different observations.*keeps all"):
        agent.act("a fifth")
    assert agent.state_dict() == twin.state_dict()
    assert wander(agent, 100) == wander(twin, 100)


@pytest.mark.parametrize("name", ["optimistic_apla", "q_learning", "wolf_phc", "exp3"])
def test_asking_for_a_policy_changes_nothing(name):
    agent = FOR_ANY_GAME[name](3, discount=0.5, seed=0)
    wander(agent, 100)
    agent.learn(float(agent.act(seen(1))))
    before = agent.state_dict()
    for state, mask in enumerate(MASKS):
        assert agent.policy(seen(state)) @ mask == pytest.approx(1)
    assert agent.policy("never seen") == pytest.approx([1 / 3] * 3)
    assert agent.state_dict() == before


def test_without_states_the_policy_is_the_strategy_within_the_mask():
    agent = APLA(3, initial_strategy=[0.2, 0.5, 0.3])
    assert agent.policy("anything") == pytest.approx([0.2, 0.5, 0.3])
    assert agent.policy(seen(1)) == pytest.approx([0.4, 0, 0.6])


@pytest.mark.parametrize("name", LEARNERS)
def test_a_checkpoint_holds_every_state_and_the_unfinished_update(name):
    agent, loaded = FOR_ANY_GAME[name](3, discount=0.5, seed=0), FOR_ANY_GAME[name](3)
    wander(agent, 150)
    agent.learn(float(agent.act(seen(2))))
    loaded.load_state_dict(json.loads(json.dumps(agent.state_dict(), allow_nan=False)))
    assert wander(loaded, 150, seed=1) == wander(agent, 150, seed=1)
    assert loaded.state_dict() == agent.state_dict()


def continued(agent):
    """The observations cover each kind of key, for a checkpoint holds the keys as text."""
    observations = [3, 0.5, "text", (1, None), np.eye(2), np.eye(9), seen(1)]
    actions = []
    for t in range(140):
        actions.append(agent.act(observations[t % 7]))
        agent.learn(1.0 + (actions[-1] + t % 7) % 3)
    return {"actions": actions, "policies": [agent.policy(own).tolist() for own in observations]}


@pytest.mark.parametrize("file", ["stateless", "states", "q_learning_states"])
def test_a_version_2_checkpoint_continues_as_recorded(file):
    recorded = json.loads((FIXTURES / f"{file}.json").read_text(encoding="utf-8"))
    checkpoint = recorded["checkpoint"]
    assert checkpoint["version"] == 2
    assert (checkpoint["unfinished_update"] is None) == (file == "stateless")
    agent = FOR_ANY_GAME[checkpoint["agent"]](3)
    agent.load_state_dict(checkpoint)
    found = continued(agent)
    assert found["actions"] == recorded["actions"]
    np.testing.assert_allclose(found["policies"], recorded["policies"], rtol=0, atol=1e-12)
