"""What is set for an agent to suit its game, and when a run could not have taught it anything."""

import numpy as np
import pytest
from pettingzoo.utils import BaseParallelWrapper, OrderEnforcingWrapper

import apla_marl
from apla_marl import Game, make_agents, parallel_env, play, simulate

UNEQUAL = Game([[[0.95, 0], [0.05, 0.3]], [[0.02, 0], [0.01, 0.2]]])


class Counting(BaseParallelWrapper):
    steps, bonus = 0, 0

    def step(self, actions):
        self.steps += 1
        observations, rewards, *others = self.env.step(actions)
        return observations, {name: own + self.bonus for name, own in rewards.items()}, *others


@pytest.mark.parametrize(
    ("game", "agent"),
    [("stag_hunt(players=5)", "mode_based"), ("climbing", "apla"), (UNEQUAL, "mode_based")],
)
def test_a_wrapper_does_not_change_the_learner(game, agent):
    wrapped = Counting(BaseParallelWrapper(parallel_env(game)))
    plain, through = (play(env, agent, rounds=300, seed=0) for env in (parallel_env(game), wrapped))
    assert through.parameters == plain.parameters
    assert through.agents[0] != agent
    np.testing.assert_array_equal(through.frequencies, plain.frequencies)
    assert wrapped.steps == 300
    in_turns = make_agents(OrderEnforcingWrapper(apla_marl.env(game)), agent)
    assert repr(in_turns["player_0"]) == repr(make_agents(game, agent)["player_0"])


def test_a_wrapper_that_changes_the_rewards_is_not_taken_for_the_game():
    env = Counting(parallel_env("climbing"))
    env.bonus = 31
    assert play(env, "apla", rounds=50, seed=0).agents == ("apla", "apla")


def test_mode_based_seeks_the_sum_of_the_true_rewards():
    span = {"runs": 64, "burn_in": 10**6, "seed": 0}
    result = simulate(UNEQUAL, "mode_based(perturbation=0.003)", 2 * 10**6, **span)
    assert [own["reward_range"] for own in result.parameters] == [(0, 0.95)] * 2
    assert result.frequencies[:, 0, 0].mean() > 0.7
    assert result.mean_rewards.sum(axis=1).mean() > 0.8  # Scaled apart, they rest on 0.5.


@pytest.mark.parametrize("game", ["stag_hunt", "random(actions=10, common=True)"])
def test_mode_based_keeps_its_own_range_where_all_see_the_same(game):
    assert make_agents(game, "mode_based")["player_0"].reward_range == "auto"


def test_mode_based_gets_a_functions_extremes_only_if_they_can_be_known():
    def reward_range(payoff):
        game = Game.from_function(payoff, (20, 20))
        return make_agents(game, "mode_based")["player_0"].reward_range

    assert reward_range(lambda profile: (1, 9 * (profile == (7, 11)))) == (0, 9)
    assert reward_range(lambda profile, rng=np.random.default_rng(0): rng.random(2)) == "auto"  # noqa: B008


def test_a_discount_counts_toward_what_an_automaton_can_take():
    agents = ["apla(step_size=0.1)", "apla(step_size=0.1, discount=0.9)"]
    assert [own.reward_range for own in make_agents("stag_hunt", agents).values()] == [None, "auto"]


def test_rewards_too_small_to_move_an_automaton_get_a_warning():
    tiny = Game(apla_marl.games.make("stag_hunt").payoffs * 1e-6)
    with pytest.warns(UserWarning, match=r"at most 5e-06.*too little to learn.*reward_range"):
        simulate(tiny, "apla", 50_000)
    with pytest.warns(UserWarning, match="too little to learn"):
        play(Counting(parallel_env(tiny)), "pla", rounds=200)
    for agent in ("apla(reward_range='auto')", "apla(step_size=100)", "q_learning"):
        assert simulate(tiny, agent, 50_000).rounds == 50_000


def test_means_stay_finite_at_the_largest_payoffs():
    game = Game(np.full((2, 2, 2), 1e300))
    result = simulate(game, "reward_inaction", 10**12, engine="jump", seed=0)
    assert result.mean_rewards[0] == pytest.approx([1e300] * 2)
    assert result.history.mean_rewards == pytest.approx(1e300)


@pytest.mark.parametrize("engine", ["python", "compiled", "lanes"])
def test_scaling_the_sums_changes_no_digit(engine):
    game, factor = Game(np.random.default_rng(0).random((2, 2, 3))), 2.0**990
    small, large = (
        simulate(own, "reward_inaction", 500, seed=0, engine=engine)
        for own in (game, Game(game.payoffs * factor))
    )
    np.testing.assert_array_equal(large.history.mean_rewards, small.history.mean_rewards * factor)
