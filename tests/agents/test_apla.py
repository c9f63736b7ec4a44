"""APLA's rule, against reference values and a plain restatement."""

import math
import warnings

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from apla_marl import APLA, PLA, OptimisticAPLA
from apla_marl.agents import RewardInaction

rates = st.floats(1e-3, 1.0)
ranges = st.sampled_from([None, "auto", (0.0, 9.9), (-5.0, 20.0)])
plays = st.lists(st.tuples(st.integers(0, 2), st.floats(0.0, 9.9)), min_size=1, max_size=60)


def restated(history, eps, nu, h, decay, rho, reward_range):
    """The strategy and the aspiration after each round, sharing no code with the package."""
    x, seen = np.full(3, 1 / 3), []
    warm_up = math.ceil(1 / nu) if rho is None else 0
    for t, (action, reward) in enumerate(history):
        if isinstance(reward_range, tuple):
            reward = float(np.clip(reward, *reward_range))
        seen.append(reward)
        rho = reward if rho is None else rho
        u, y = reward, reward - rho
        if reward_range is not None:
            low, high = (min(seen), max(seen)) if reward_range == "auto" else reward_range
            if low == high:
                u, y = 1.0, 0.0
            else:
                u, y = np.interp(reward, [low, high], [0.1, 1.0]), 0.9 * y / (high - low)
        phi = 1.0 if y >= 0 else max(h, 1 + y / h)
        x = x + eps * u * phi * (np.eye(3)[action] - x)
        if t < warm_up:
            rho = max(rho, reward)
        else:
            rho += (decay if decay is not None and reward < rho else nu) * (reward - rho)
        yield x, rho


def aspirations(agent, rewards):
    return [agent.learn(reward, action=0) or agent.aspiration for reward in rewards]


def test_the_four_reference_updates():
    agent = APLA(2, step_size=0.1, aspiration_rate=0.25, min_satisfaction=0.2, initial_aspiration=4)
    for action, reward, first, aspiration in [
        (0, 5, 0.75, 4.25),
        (1, 3, 0.705, 3.9375),
        (1, 4.2, 0.4089, 4.003125),
        (0, 1, 0.420722, 3.25234375),
    ]:
        agent.learn(reward, action=action)
        assert agent.strategy == pytest.approx([first, 1 - first], abs=1e-12)
        assert agent.aspiration == pytest.approx(aspiration, abs=1e-12)


@pytest.mark.filterwarnings("ignore:a reward was outside")
@pytest.mark.parametrize("reward_range", [None, "auto", (0.0, 5.0), (1.0, 4.0)], ids=str)
@pytest.mark.parametrize("first_aspiration", [None, 2.5])
@pytest.mark.parametrize("decay", [None, 0.02])
def test_every_update_follows_the_rule(reward_range, first_aspiration, decay):
    rng = np.random.default_rng(0)
    # The equal rewards at the start leave an automatic range empty for a while.
    history = [
        (0, 2.0),
        (1, 2.0),
        *zip(rng.integers(3, size=200), 5 * rng.random(200), strict=True),
    ]
    agent = APLA(
        3,
        step_size=0.05,
        aspiration_rate=0.15,
        min_satisfaction=0.4,  # Wide enough for phi's slope to matter, and not only its floor.
        aspiration_decay=decay,
        initial_aspiration=first_aspiration,
        reward_range=reward_range,
    )
    expected = restated(history, 0.05, 0.15, 0.4, decay, first_aspiration, reward_range)
    for (action, reward), (x, rho) in zip(history, expected, strict=True):
        agent.learn(reward, action=action)
        assert agent.strategy == pytest.approx(x, abs=1e-12)
        assert agent.aspiration == pytest.approx(rho, abs=1e-12)


@given(plays, st.floats(1e-6, 0.1), rates, rates, ranges)
def test_the_strategy_stays_on_the_simplex(history, step_size, rate, h, reward_range):
    agent = APLA(
        3, step_size=step_size, aspiration_rate=rate, min_satisfaction=h, reward_range=reward_range
    )
    for action, reward in history:
        agent.learn(reward, action=action)
        assert agent.strategy.min() >= 0
        assert agent.strategy.sum() == pytest.approx(1, abs=1e-14)


@given(plays, rates, st.none() | rates, ranges)
def test_the_aspiration_stays_within_the_rewards_seen(history, rate, decay, reward_range):
    agent = APLA(3, aspiration_rate=rate, aspiration_decay=decay, reward_range=reward_range)
    seen = []
    for action, reward in history:
        agent.learn(reward, action=action)
        seen.append(reward)
        assert min(seen) - 1e-14 <= agent.aspiration <= max(seen) + 1e-14


@given(plays, rates, ranges, st.integers(0, 2**32))
def test_apla_that_is_always_satisfied_is_pla(history, rate, reward_range, seed):
    shared = {"step_size": 0.1, "tremble": 0.1, "reward_range": reward_range, "seed": seed}
    apla, pla = APLA(3, min_satisfaction=1, aspiration_rate=rate, **shared), PLA(3, **shared)
    for _, reward in history:
        assert apla.act() == pla.act()
        apla.learn(reward)
        pla.learn(reward)
        assert apla.strategy.tolist() == pla.strategy.tolist()


def test_the_warm_up_keeps_the_highest_reward_for_one_over_the_rate_rounded_up():
    agent = APLA(2, aspiration_rate=0.3)
    assert agent.aspiration is None
    assert aspirations(agent, [2, 5, 1, 1, 1]) == pytest.approx([2, 5, 5, 5, 3.8])


def test_a_given_first_aspiration_has_no_warm_up():
    agent = APLA(2, aspiration_rate=0.25, initial_aspiration=0)
    assert agent.aspiration == 0
    assert aspirations(agent, [4, 5]) == [1, 2]


def test_the_aspiration_falls_at_the_decay_and_rises_at_the_rate():
    agent = APLA(2, aspiration_rate=0.5, aspiration_decay=0.125, initial_aspiration=8)
    assert aspirations(agent, [0, 9]) == [7, 8]


def test_rewards_outside_the_range_are_clipped_with_one_warning():
    agent, twin = (APLA(2, step_size=0.1, reward_range=(-1, 1)) for _ in range(2))
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        assert aspirations(agent, [-7, 30, -2]) == aspirations(twin, [-1, 1, -1])
    assert ["reward_range" in str(warning.message) for warning in caught] == [True]
    assert agent.strategy.tolist() == twin.strategy.tolist()


def test_a_tremble_includes_the_usual_action():
    agent, draws = APLA(3, tremble=0.3, initial_strategy=[0.75, 0.25, 0], seed=0), 20_000
    shares = np.bincount([agent.act() for _ in range(draws)]) / draws
    expected = 0.7 * np.array([0.75, 0.25, 0]) + 0.1
    assert (abs(shares - expected) < 4 * np.sqrt(expected * (1 - expected) / draws)).all()


def test_a_mask_renormalizes_both_the_strategy_and_the_tremble():
    agent, draws = APLA(3, tremble=0.3, initial_strategy=[0.1, 0.5, 0.4], seed=0), 10_000
    share = [agent.act({"action_mask": [1, 0, 1]}) for _ in range(draws)].count(0) / draws
    expected = 0.7 * 0.2 + 0.3 / 2
    assert share == pytest.approx(expected, abs=4 * math.sqrt(expected * (1 - expected) / draws))


def test_the_defaults_are_the_published_ones():
    def values(a):
        rates = a.step_size, a.aspiration_rate, a.aspiration_decay
        return *rates, a.tremble, a.min_satisfaction, a.reward_range

    assert values(APLA(2)) == (1e-4, 1e-3, None, 0.01, 0.01, None)
    assert values(OptimisticAPLA(2)) == (0.01, 0.2, 3e-4, 0.01, 0.01, "auto")
    assert (PLA(2).step_size, PLA(2).tremble, PLA(2).reward_range) == (1e-4, 0.01, None)


def test_reward_inaction_is_pla_without_trembles():
    shared = {"step_size": 0.05, "reward_range": "auto", "seed": 0}
    agent, pla = RewardInaction(3, **shared), PLA(3, tremble=0, **shared)
    for _ in range(1000):
        action = agent.act()
        assert action == pla.act()
        agent.learn(action)
        pla.learn(action)
    assert agent.strategy.tolist() == pla.strategy.tolist()
