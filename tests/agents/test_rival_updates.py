"""Each rival's update, step by step, against worked values or a plain restatement."""

import itertools
import math

import numpy as np
import pytest

from apla_marl import agents
from apla_marl.agents._baseline import CONTENT, DISCONTENT, HOPEFUL, WATCHFUL

TRIALS = 3000


def teach(agent, *rounds):
    for action, reward in rounds:
        agent.learn(reward, action=action)
    return agent


def baseline(agent):
    return agent._memory.mood, agent._memory.action, agent._memory.value


def put(agent, **fields):
    for name, value in fields.items():
        setattr(agent._memory, name, value)
    return agent


def assert_shares(outcomes, expected):
    expected = np.array(expected)
    shares = np.bincount(outcomes, minlength=len(expected)) / len(outcomes)
    errors = np.sqrt(expected * (1 - expected) / len(outcomes))
    assert (abs(shares - expected) <= 4 * errors).all(), shares


def draws(agent, observation=None):
    return [agent.act(observation) for _ in range(TRIALS)]


def test_replicator_plays_in_proportion_to_the_rewards_gathered():
    raw = agents.Replicator(3, initial_propensity=1, reward_range=None, seed=0)
    teach(raw, (0, 2), (1, 4), (0, 1))
    assert raw.strategy == pytest.approx([0.4, 0.5, 0.1])
    assert_shares(draws(raw), [0.4, 0.5, 0.1])
    scaled = agents.Replicator(2, initial_propensity=1, reward_range=(-4, 4))
    assert teach(scaled, (0, 4), (1, -2)).strategy == pytest.approx(np.array([2, 1.25]) / 3.25)


@pytest.mark.parametrize(
    ("action", "reward", "after"),
    [(1, 7, (1, 7)), (1, 6, (0, 5)), (1, 2, (0, 5)), (0, 2, (0, 2)), (0, 9, (0, 9))],
)
def test_simple_experimentation_adopts_gains_and_tracks_its_baseline(action, reward, after):
    agent = teach(agents.SimpleExperimentation(2, tolerance=1), (0, 5), (action, reward))
    assert baseline(agent) == (CONTENT, *after)


def test_simple_experimentation_explores_all_actions():
    agent = teach(agents.SimpleExperimentation(3, exploration=0.6, seed=0), (1, 0))
    assert_shares(draws(agent), [0.2, 0.6, 0.2])


def test_sample_experimentation_explores_only_the_other_actions():
    agent = teach(agents.SampleExperimentation(3, exploration=0.6, seed=0), (1, 0))
    assert_shares(draws(agent), [0.3, 0.4, 0.3])


def test_sample_experimentation_moves_evenly_to_means_past_the_margin_unless_inert():
    agent = agents.SampleExperimentation(
        5, phase_length=6, inertia=0.2, margin=0.1, reward_range=(0, 10), seed=0
    )
    moves = []
    for _ in range(TRIALS):
        teach(put(agent, action=0), (0, 3), (0, 5), (1, 4.9), (2, 5.1), (3, 10))
        assert agent.strategy[0] == 1
        moves.append(teach(agent, (3, 8)).strategy.argmax())
    assert_shares(moves, [0.2, 0, 0.4, 0.4, 0])


def test_sample_experimentation_leaves_a_baseline_that_it_could_not_play():
    agent = agents.SampleExperimentation(2, phase_length=2, inertia=0)
    assert teach(agent, (0, 5), (0, 5), (1, -1), (1, -1)).strategy.tolist() == [0, 1]


@pytest.mark.parametrize(
    ("mood", "action", "reward", "after"),
    [
        (CONTENT, 1, 7, (CONTENT, 1, 7)),
        (CONTENT, 1, 5.5, (CONTENT, 0, 5)),
        (CONTENT, 1, 3, (CONTENT, 0, 5)),
        (CONTENT, 0, 7, (HOPEFUL, 0, 5)),
        (CONTENT, 0, 5.5, (CONTENT, 0, 5)),
        (CONTENT, 0, 3, (WATCHFUL, 0, 5)),
        (HOPEFUL, 0, 7, (CONTENT, 0, 7)),
        (HOPEFUL, 0, 4.5, (CONTENT, 0, 5)),
        (HOPEFUL, 0, 3, (WATCHFUL, 0, 5)),
        (WATCHFUL, 0, 7, (HOPEFUL, 0, 5)),
        (WATCHFUL, 0, 5, (CONTENT, 0, 5)),
        (WATCHFUL, 0, 3, (DISCONTENT, 0, 5)),
    ],
)
def test_trial_and_error_changes_mood_by_youngs_table(mood, action, reward, after):
    agent = put(teach(agents.TrialAndError(2, tolerance=1), (0, 5)), mood=mood, action=0)
    assert baseline(teach(agent, (action, reward))) == after


@pytest.mark.parametrize(
    ("mood", "shares"),
    [(CONTENT, [0.8, 0.2]), (HOPEFUL, [1, 0]), (WATCHFUL, [1, 0]), (DISCONTENT, [0.5, 0.5])],
)
def test_trial_and_error_experiments_only_when_content(mood, shares):
    assert_shares(draws(put(agents.TrialAndError(2, exploration=0.4, seed=0), mood=mood)), shares)


@pytest.mark.parametrize(("value", "reward", "chance"), [(10, 0, 0.1), (5, 5, 0.5), (0, 10, 0.9)])
def test_trial_and_error_settles_more_readily_on_higher_rewards(value, reward, chance):
    agent = teach(agents.TrialAndError(2, min_settling=0.1, reward_range=(0, 10), seed=0), (0, 5))
    settled = [
        baseline(teach(put(agent, mood=DISCONTENT, value=value), (1, reward)))
        == (CONTENT, 1, reward)
        for _ in range(TRIALS)
    ]
    assert_shares(settled, [1 - chance, chance])


@pytest.mark.parametrize(
    ("mood", "action", "reward", "chance"),
    [
        (CONTENT, 0, 5, 1),
        (CONTENT, 1, 5, 0.1 ** (1 - 0.495)),
        (CONTENT, 0, 10, 0.1**0.01),
        (CONTENT, 0, 0, 0.1),
        (DISCONTENT, 0, 5, 0.1 ** (1 - 0.495)),
    ],
)
def test_mode_based_is_content_by_its_reward_after_any_change(mood, action, reward, chance):
    agent = agents.ModeBased(2, perturbation=0.1, warm_up=0, reward_range=(0, 10), seed=0)
    after = [
        baseline(teach(put(agent, mood=mood, action=0, value=5), (action, reward)))
        for _ in range(TRIALS)
    ]
    assert {state[1:] for state in after} == {(action, reward)}
    assert_shares([state[0] == CONTENT for state in after], [1 - chance, chance])


def test_mode_based_explores_at_a_power_of_the_perturbation():
    agent = put(agents.ModeBased(2, perturbation=0.5, exponent=3, seed=0), mood=CONTENT)
    assert_shares(draws(agent), [15 / 16, 1 / 16])


@pytest.mark.parametrize(("reward", "inertia"), [(9, 1), (8, 1), (6, 0.6), (0, 0.2)])
def test_aspiration_learning_switches_by_its_shortfall(reward, inertia):
    agent = agents.AspirationLearning(
        3, tremble=0, min_inertia=0.2, sensitivity=2, warm_up=1, reward_range=(0, 10), seed=0
    )
    teach(agent, (0, 5))
    assert agent.aspiration == 10
    moves = [teach(put(agent, aspiration=8), (1, reward)).act() for _ in range(TRIALS)]
    assert_shares(moves, [(1 - inertia) / 2, inertia, (1 - inertia) / 2])
    assert agent.aspiration == pytest.approx(8 + agent.aspiration_rate * (reward - 8))


def test_aspiration_learning_shakes_its_aspiration_both_ways():
    agent = agents.AspirationLearning(
        2, tremble=0.4, tremble_size=0.1, warm_up=1, reward_range=(0, 10), seed=0
    )
    teach(agent, (0, 5))
    shifts = np.array(
        [teach(put(agent, aspiration=5), (0, 5)).aspiration - 5 for _ in range(TRIALS)]
    )
    assert_shares(np.sign(shifts).astype(int) + 1, [0.2, 0.6, 0.2])
    assert 0.98 < abs(shifts).max() <= 1


@pytest.mark.parametrize("exploration", [None, 0.1, 0.9])
def test_exp3_is_a_softmax_of_importance_weighted_gains(exploration):
    agent = agents.Exp3(3, exploration=exploration, reward_range=(-1, 1), seed=0)
    gains, x, gamma, revision = np.zeros(3), np.full(3, 1 / 3), exploration or 1.0, 0
    # At the highest exploration the first action's weight underflows, and must then recover.
    for t in range(1, 9001):
        action = agent.act()
        reward = 1.0 if action == (1 if t < 3000 else 0) else -0.9
        agent.learn(reward)
        gains[action] += (reward + 1) / 2 / ((1 - gamma) * x[action] + gamma / 3)
        if exploration is None and t >= revision:
            gamma, revision = min(1, math.sqrt(3 * math.log(3) / (math.e - 1) / t)), 1.02 * t
        x = np.exp(gamma / 3 * (gains - gains.max()))
        x /= x.sum()
        assert abs(agent.strategy - x).max() < 1e-8
    assert x[0] > 0.5


def test_exp3_survives_gains_that_would_overflow_between_revisions():
    agent = put(agents.Exp3(2, exploration=1, reward_range=(0, 1)), next_revision=1e9)
    assert teach(agent, *[(0, 1)] * 1000).strategy == pytest.approx([1, 0])


def test_exp3_mixes_its_weights_with_uniform_exploration():
    agent = teach(agents.Exp3(3, exploration=0.3, reward_range=(0, 1), seed=0), *[(1, 1)] * 12)
    assert_shares(draws(agent), 0.7 * agent.strategy + 0.1)


def test_wolf_phc_climbs_slowly_when_winning_and_fast_when_losing():
    agent = agents.WoLFPHC(3, learning_rate=0.3, win_rate=0.02, lose_rate=0.1, rate_decay=0.01)
    values, x = np.array([0.1, 0.5, 0.3]), np.full(3, 1 / 3)
    put(agent, q=values.tolist(), rounds=1, visits=1)  # Distinct values leave no ties to break.
    history, outcomes, rng = [x.copy()], set(), np.random.default_rng(0)
    for t in range(2, 400):
        action, reward = rng.integers(3), rng.random()
        agent.learn(reward, action=action)
        values[action] += 0.3 * (reward - values[action])
        history.append(x.copy())
        winning = (x - np.mean(history, axis=0)) @ values > 1e-15
        taken = np.minimum(x, (0.02 if winning else 0.1) / (1 + 0.01 * t) / 2)
        x -= taken
        x[values.argmax()] += taken.sum()
        outcomes.add(winning)
        assert agent.strategy == pytest.approx(x, abs=1e-12)
    assert outcomes == {True, False}


def test_hysteretic_q_takes_bad_news_slowly():
    agent = agents.HystereticQ(2, learning_rate=0.5, bad_news_rate=0.125, initial_value=0)
    assert teach(agent, (0, 8), (1, -8)).values.tolist() == [4, -1]


def test_q_learning_starts_from_what_its_first_reward_is_worth():
    assert teach(agents.QLearning(2, discount=0.75), (0, -3)).values.tolist() == [-12, -12]


def test_q_learning_explores_less_and_less():
    agent = agents.QLearning(2, exploration=0.9, exploration_decay=0.5, min_exploration=0.1, seed=0)
    assert_shares(draws(teach(agent, (0, 0), (1, 1))), [0.15, 0.85])


@pytest.mark.parametrize("mask", [(1, 1, 1), (1, 1, 0)], ids=str)
def test_boltzmann_play_has_its_temperature_in_units_of_the_range(mask):
    agent = agents.QLearning(3, learning_rate=1, temperature=0.5, seed=0)
    teach(agent, (0, 100), (1, 200), (2, 300))
    weights = np.exp([0, 1, 2]) * mask
    assert_shares(draws(agent, {"action_mask": mask}), weights / weights.sum())


def test_greedy_play_breaks_ties_evenly():
    assert_shares(draws(agents.QLearning(3, exploration=0, seed=0)), [1 / 3] * 3)


@pytest.mark.parametrize(
    ("agent", "shares"),
    [
        (agents.Random(4, seed=0), [0.25] * 4),
        (agents.Fixed(3), [1, 0, 0]),
        (agents.Fixed(3, action=2), [0, 0, 1]),
        (agents.Fixed(3, strategy=[0.3, 0, 0.7], seed=0), [0.3, 0, 0.7]),
    ],
    ids=repr,
)
def test_those_who_do_not_learn_keep_their_strategy(agent, shares):
    assert_shares(draws(teach(agent, *itertools.repeat((1, 9), 50))), shares)
