"""What each rule achieves with its defaults."""

import math

import numpy as np
import pytest

from apla_marl import Game, games, simulate
from apla_marl.agents import Exp3
from apla_marl.agents._rules import FOR_ANY_GAME, INFORMED

LEARNERS = sorted((FOR_ANY_GAME | INFORMED).keys() - {"fixed", "random"})
# The paper's two rules take rewards as they come, so their speed depends on the scale.
SCALE_FREE = sorted(set(LEARNERS) - {"apla", "pla"})
# Row 1 and column 2 are strictly dominant, and together best for both players.
EASY = np.array([[[1, 2, 1.5], [3, 4, 5]], [[2, 1, 4], [1, 2.5, 5]]])


def late(game, agent, rounds=40_000, runs=20):
    return simulate(
        game,
        agent,
        rounds,
        runs=runs,
        burn_in=rounds // 2,
        seed=0,
        engine="compiled",
        workers=1,
        snapshots=1,
    )


def bounds(samples):
    """Three standard errors either side of the mean."""
    reach = 3 * np.std(samples, ddof=1) / math.sqrt(len(samples))
    return np.mean(samples) - reach, np.mean(samples) + reach


def shares(result, profiles):
    return sum(result.frequencies[:, *profile] for profile in profiles)


@pytest.mark.parametrize("name", LEARNERS)
def test_every_learner_finds_the_dominant_profile(name):
    assert bounds(shares(late(Game(EASY), name, runs=40), [(1, 2)]))[0] > 0.8


@pytest.mark.parametrize("name", SCALE_FREE)
@pytest.mark.parametrize(("scale", "shift"), [(1e-3, 0), (1e3, 0), (1, -100)])
def test_the_scale_of_rewards_does_not_matter(name, scale, shift):
    game = Game(EASY[:, ::-1, ::-1] * scale + shift)
    assert bounds(shares(late(game, name, 20_000, runs=40), [(0, 0)]))[0] > 0.75


@pytest.mark.parametrize("name", ["simple_experimentation", "trial_and_error"])
@pytest.mark.parametrize(
    "game", ["battle_of_the_sexes", "prisoners_dilemma", "congestion", "random(actions=3, seed=0)"]
)
def test_experimenters_spend_most_rounds_at_a_pure_equilibrium(name, game):
    equilibria = games.analyze(games.make(game)).pure_nash
    assert bounds(shares(late(game, name), equilibria))[0] > 0.8


@pytest.mark.parametrize("payoffs", [(5, 3, 1, 0), (4, 3, 2, 1), (0, -1, -8, -10)], ids=str)
def test_mode_based_prefers_the_welfare_optimum_to_the_equilibrium(payoffs):
    temptation, reward, punishment, sucker = payoffs
    own = np.array([[reward, sucker], [temptation, punishment]])
    game = Game([own, own.T])
    assert games.analyze(game).pure_nash == [(1, 1)]
    assert bounds(shares(late(game, "mode_based", runs=100), [(0, 0)]))[0] > 0.6


@pytest.mark.parametrize(("scale", "kind"), [(6, "uniform"), (4, "gaussian")])
def test_sample_experimentation_survives_noise_that_defeats_the_simple_form(scale, kind):
    game = Game(EASY).with_noise(scale, kind)
    assert bounds(shares(late(game, "sample_experimentation"), [(1, 2)]))[0] > 0.85
    assert bounds(shares(late(game, "simple_experimentation"), [(1, 2)]))[1] < 0.6


def test_wolf_phc_nears_the_mixed_equilibrium_where_one_rate_circles_it():
    def distances(agent):
        strategies = late("matching_pennies", agent, runs=40).strategies
        return np.hypot(strategies[0][:, 0] - 0.5, strategies[1][:, 0] - 0.5)

    wolf = bounds(distances("wolf_phc"))[1]
    assert wolf < 0.04
    assert wolf < bounds(distances("wolf_phc(win_rate=0.004, lose_rate=0.004)"))[0]


def test_wolf_phc_nears_an_equilibrium_that_is_not_its_uniform_start():
    own = np.array([[3, -1], [-1, 1]])
    for strategies in late(Game([own, -own]), "wolf_phc").strategies:
        assert bounds(abs(strategies[:, 0] - 1 / 3))[1] < 0.05


def test_exp3s_regret_grows_sublinearly():
    means = np.array([0.4, 0.6, 0.5])
    bandit = Game([means]).with_noise(0.4)

    def regrets(rounds):
        result = simulate(bandit, "exp3", rounds, runs=20, seed=0, engine="compiled", workers=1)
        return rounds * result.action_frequencies[0] @ (means.max() - means)

    # A hundred times the rounds should cost about ten times the regret.
    assert bounds(regrets(200_000))[1] < 20 * bounds(regrets(2000))[0]


def test_exp3_keeps_its_regret_bound_when_the_best_action_changes():
    rounds, agent, earned = 30_000, Exp3(2, seed=0), 0
    for t in range(rounds):
        reward = float(agent.act() == (t >= rounds / 4))
        agent.learn(reward)
        earned += reward
    assert 0.75 * rounds - earned < 2.63 * math.sqrt(rounds * 2 * math.log(2))


@pytest.mark.parametrize("game", ["stag_hunt", "climbing", "penalty"])
def test_hysteresis_finds_the_best_equilibrium_that_plain_q_learning_misses(game):
    best = games.analyze(games.make(game)).payoff_dominant
    assert bounds(shares(late(game, "hysteretic_q", 50_000), best))[0] > 0.9
    assert bounds(shares(late(game, "q_learning", 50_000), best))[1] < 0.1


def test_aspiration_learning_finds_the_efficient_equilibrium_of_the_stag_hunt():
    assert bounds(shares(late("stag_hunt", "aspiration_learning"), [(0, 0)]))[0] > 0.8
