"""Distributed, FMQ and lenient Q-learning, against plain statements of their rules."""

import collections
import math

import numpy as np
import pytest
from scipy.special import softmax

from apla_marl import Game, MarkovGame, rule_test, simulate
from apla_marl.agents import FMQ, DistributedQ, LenientQ

RULES = [DistributedQ, FMQ, LenientQ]


def memory(agent, state=None):
    return agent._memory_at(state)


def walk(agent, rounds, lowest=0):
    """Plays in three states. Yields each finished (state, action, reward, next state or None)."""
    rng = np.random.default_rng(0)
    for _ in range(rounds):
        state, following = rng.integers(3, size=2).tolist()
        action, has_ended = agent.act(state), rng.random() < 0.3
        reward = float(lowest + state + rng.integers(3 + action))
        agent.learn(reward)
        agent.end_episode(following, has_ended)
        yield state, action, reward, None if has_ended else following


def assert_draws_from(agent, chances, observation=None, draws=4000):
    found = np.bincount([agent.act(observation) for _ in range(draws)], minlength=3) / draws
    chances = np.asarray(chances)
    assert (abs(found - chances) <= 4 * np.sqrt(chances * (1 - chances) / draws)).all()


def late(game, agent, rounds=20_000, runs=40):
    return simulate(game, agent, rounds, runs=runs, burn_in=rounds - 1000, seed=0, workers=1)


@pytest.mark.parametrize("rule", RULES)
def test_it_keeps_the_contract(rule):
    assert rule_test(rule) is None


@pytest.mark.parametrize("rule", RULES)
def test_stretched_and_shifted_rewards_give_the_same_play(rule):
    table = np.random.default_rng(0).integers(64, size=(4, 4))
    usual, other = (
        simulate(Game.common(own), rule, 3000, runs=3, seed=0, workers=1, engine="compiled")
        for own in (table, table / 1024 - 8)
    )
    np.testing.assert_array_equal(usual.frequencies, other.frequencies)


def test_distributed_q_is_the_sources_rule_where_no_reward_is_negative():
    agent, q, policy = DistributedQ(3, discount=0.8, seed=0), np.zeros((3, 3)), {}
    for state, action, reward, following in walk(agent, 300, lowest=1):
        before = q[state].max()
        target = reward + (0 if following is None else 0.8 * q[following].max())
        q[state, action] = max(q[state, action], target)
        if q[state].max() != before:
            policy[state] = action
        assert np.maximum(memory(agent, state).q, 0) == pytest.approx(q[state])
        assert agent.policy(state)[policy[state]] == 1


def test_a_distributed_team_agrees_on_one_of_two_equal_optima():
    shares = late("penalty", "distributed_q").frequencies
    assert (np.maximum(shares[:, 0, 2], shares[:, 2, 0]) > 0.95).all()
    assert 0 < (shares[:, 0, 2] > 0.5).sum() < len(shares)


def test_distributed_q_is_not_misled_by_a_start_that_proves_too_high():
    # The first action pays more at once, and leads for good to a state that costs much.
    stages = [Game([[-1, -2]]), Game([[-100, -100]])]
    game = MarkovGame(stages, [[[0, 1, 0], [1, 0, 0]], [[0.01, 0.99, 0]] * 2])
    agent = DistributedQ(2, discount=0.5, seed=0)
    for state, action, following in [(0, 0, 1), (1, 0, 1), (0, 1, 0)] * 60:
        agent.act(state)
        agent.learn(game.stages[state].payoff((action,))[0], action=action)
        agent.end_episode(following, False)
    values = memory(agent, 0)
    assert np.add(values.q, values.floor) == pytest.approx([-101, -4])
    assert agent.policy(0).tolist() == [0, 1]


@pytest.mark.parametrize("is_the_sources", [True, False])
def test_fmq_plays_by_boltzmann_on_values_raised_by_frequent_best_rewards(is_the_sources):
    units = {"seed": 0} | ({"reward_unit": 1, "reward_origin": 0} if is_the_sources else {})
    agent = FMQ(3, weight=3, temperature=2, temperature_decay=0.02, min_temperature=0.4, **units)
    rng, paid, q = np.random.default_rng(0), collections.defaultdict(list), None
    for action in [0, 1, 2] * 20:
        reward = float(rng.integers(2, 5 + action))
        agent.learn(reward, action=action)
        q = np.full(3, 0.0 if is_the_sources else reward) if q is None else q
        q[action] += 0.1 * (reward - q[action])
        paid[action].append(reward)
    rewards = np.array([paid[action] for action in range(3)])
    best = rewards.max(axis=1)
    origin, unit = (0, 1) if is_the_sources else (rewards.mean(), np.ptp(rewards))
    scores = q + 3 * (rewards == best[:, None]).mean(axis=1) * (best - origin)
    assert memory(agent).scores == pytest.approx(scores)
    assert_draws_from(agent, softmax(scores / (unit * (2 * math.exp(-0.02 * 60) + 0.4))))


@pytest.mark.parametrize(("leniency", "takes_bad_news"), [(0, True), (1e300, False)])
def test_lenient_q_follows_lmrl2_across_states(leniency, takes_bad_news):
    agent = LenientQ(3, leniency=leniency, discount=0.9, cooling=0.9, diffusion=0.3, seed=0)
    q, heat = np.full((3, 3), np.inf), np.full((3, 3), 50.0)
    for state, action, reward, following in walk(agent, 400):
        assert q[state, action] == np.inf or q[state].max() < np.inf
        is_known = following is not None and q[following].max() < np.inf
        target = reward + (0.9 * q[following].max() if is_known else 0)
        if q[state, action] == np.inf:
            q[state, action] = target
        elif takes_bad_news or target >= q[state, action]:
            q[state, action] += 0.1 * (target - q[state, action])
        if following is not None:
            heat[state, action] = 0.7 * heat[state, action] + 0.3 * heat[following].mean()
        heat[state, action] *= 0.9
        assert memory(agent, state).q == pytest.approx(q[state])
        assert memory(agent, state).heat == pytest.approx(heat[state])


def test_lenient_q_takes_bad_news_with_the_chance_that_its_temperature_gives():
    agent, rounds = LenientQ(1, leniency=0.04, cooling=1, learning_rate=1e-4, seed=0), 4000
    for reward in [1.0] + [0.0] * rounds:
        agent.learn(reward, action=0)
    taken, chance = math.log(memory(agent).q[0], 1 - 1e-4) / rounds, 1 - math.exp(-1 / 2)
    assert abs(taken - chance) < 4 * math.sqrt(chance * (1 - chance) / rounds)


@pytest.mark.parametrize(("unit", "scale"), [(None, 4), (1, 1)])
def test_lenient_q_plays_by_boltzmann_at_the_mean_temperature_and_then_greedily(unit, scale):
    agent = LenientQ(3, moderation=0.1, cooling=0.5, min_temperature=10, reward_unit=unit, seed=0)
    rewards = np.array([1.0, 5.0, 3.0])
    for action in (0, 1, 2, 2):
        agent.learn(rewards[action], action=action)
    assert_draws_from(agent, softmax(rewards / (0.1 * scale * (25 + 25 + 12.5) / 3)))
    for action in (0, 1, 0, 1):
        agent.learn(rewards[action], action=action)
    assert_draws_from(agent, [0, 1, 0], draws=100)


def test_an_action_that_is_never_allowed_does_not_keep_a_lenient_learner_hot():
    agent, seen = LenientQ(3, cooling=0.9, seed=0), {"action_mask": np.array([1, 1, 0])}
    for _ in range(1000):
        agent.learn(float(agent.act(seen)))
    assert_draws_from(agent, [0, 1, 0], seen, draws=200)


@pytest.mark.parametrize(
    ("name", "game", "solves"),
    [
        ("distributed_q", "climbing", True),
        ("distributed_q", "climbing_partly_stochastic", False),
        ("fmq", "climbing", True),
        ("fmq", "climbing_partly_stochastic", True),
        ("fmq", "climbing_stochastic", False),
        ("lenient_q", "climbing", True),
        ("lenient_q", "climbing_partly_stochastic", True),
    ],
)
def test_each_solves_the_climbing_games_that_it_is_known_to(name, game, solves):
    solved = late(game, name).frequencies[:, 0, 0] > 0.5
    assert abs(solved.mean() - 0.5) > 3 * 0.5 / math.sqrt(len(solved))
    assert (solved.mean() > 0.5) == solves
