import copy
from typing import ClassVar

import numpy as np
import pettingzoo
import pytest
from gymnasium.spaces import Box, Discrete

import apla_marl
from apla_marl import APLA, Game, parallel_env, play


class Scripted:
    """Plays its actions in turn, and notes all that it is told."""

    def __init__(self, *actions):
        self.actions, self.seen, self.rewards, self.endings = actions, [], [], []

    def act(self, observation=None):
        self.seen.append(observation)
        return self.actions[len(self.rewards) % len(self.actions)]

    def learn(self, reward):
        self.rewards.append(reward)

    def end_episode(self, observation, terminated):
        self.endings.append((len(self.rewards), terminated))


class Leaving(pettingzoo.ParallelEnv):
    """Episodes of five steps, from which "guest" drops out after two. Actions are -1 and 0."""

    metadata: ClassVar = {"name": "leaving"}
    possible_agents: ClassVar = ["guest", "host"]

    def action_space(self, agent):
        return Discrete(2, start=-1)

    def reset(self, seed=None, options=None):
        self.agents, self.time = self.possible_agents[:], 0
        return {name: (name, 0) for name in self.agents}, {}

    def step(self, actions):
        assert sorted(actions) == self.agents
        self.time += 1
        rewards = {name: 10.0 if name == "guest" else self.time for name in actions}
        terminations = {name: name == "guest" and self.time == 2 for name in actions}
        truncations = dict.fromkeys(actions, self.time == 5)
        self.agents = [name for name in actions if not (terminations[name] or truncations[name])]
        return {name: (name, self.time) for name in actions}, rewards, terminations, truncations, {}


def test_shares_and_means_are_of_the_rounds_after_the_burn_in():
    game = Game(np.arange(12).reshape(2, 2, 3))
    result = play(parallel_env(game, max_cycles=6), [Scripted(0, 1), Scripted(0, 1, 2)], burn_in=2)
    # The last four profiles are (0, 2), (1, 0), (0, 1) and (1, 2).
    assert result.frequencies.tolist() == [[[0, 0.25, 0.25], [0.25, 0, 0.25]]]
    assert result.action_frequencies[1].tolist() == [[0.25, 0.25, 0.5]]
    assert result.mean_rewards.tolist() == [[2.75, 8.75]]
    assert (result.rounds, result.strategies) == (6, (None, None))


def test_rounds_run_across_episodes():
    agents = [Scripted(0), Scripted(1)]
    play(parallel_env("stag_hunt", max_cycles=4), agents, rounds=10)
    assert agents[0].rewards == [1.0] * 10
    assert agents[1].endings == [(4, False), (8, False)]


@pytest.mark.parametrize(("rounds", "episodes"), [(None, 1), (15, 3)])
def test_an_agent_that_leaves_is_measured_over_its_own_rounds(rounds, episodes):
    guest, host = Scripted(-1), Scripted(0, 0, -1, -1, -1)
    result = play(Leaving(), {"host": host, "guest": guest}, rounds=rounds)
    assert guest.seen == [("guest", 0), ("guest", 1)] * episodes
    assert host.rewards == [1, 2, 3, 4, 5] * episodes
    assert (guest.endings[0], host.endings[0]) == ((2, True), (5, False))
    assert result.mean_rewards.tolist() == [[10, 3]]
    assert result.frequencies.tolist() == [[[0, 1], [0, 0]]]
    assert result.action_frequencies[1].tolist() == [[0.6, 0.4]]
    assert result.action_names == (("-1", "0"),) * 2


def test_an_agent_that_left_during_the_burn_in_has_missing_figures_not_zeros():
    result = play(Leaving(), "apla(per_observation=False)", burn_in=3, seed=0)
    assert np.isnan(result.mean_rewards[0, 0])
    assert np.isnan(result.frequencies).all()
    assert result.mean_rewards[0, 1] == 4.5


@pytest.mark.parametrize("theirs", [0, 1, 2])
def test_apla_beats_a_fixed_opponent_in_pettingzoos_rock_paper_scissors(theirs):
    env = pettingzoo.make("parallel", "classic/rps-v2", max_cycles=100)
    ours = APLA(
        env.action_space("player_0"),
        step_size=0.01,
        reward_range="auto",
        per_observation=False,
        seed=0,
    )
    result = play(env, [ours, f"fixed(action={theirs})"], rounds=3000, burn_in=2000, seed=0)
    assert ours.strategy[(theirs + 1) % 3] > 0.95
    assert result.mean_rewards[0, 0] > 0.9


def test_play_trains_agents_as_the_standard_loop_does():
    env = parallel_env("stag_hunt", noise=0.5, max_cycles=500)
    agents = apla_marl.make_agents(env, "apla(step_size=0.01)", seed=4)
    twins = copy.deepcopy(agents)
    observations, _ = env.reset(seed=7)
    while env.agents:
        actions = {name: twins[name].act(observations[name]) for name in env.agents}
        observations, rewards, *_ = env.step(actions)
        for name, reward in rewards.items():
            twins[name].learn(reward)
    result = play(env, agents, seed=7)
    for player, name in enumerate(agents):
        assert agents[name].state_dict() == twins[name].state_dict()
        np.testing.assert_array_equal(result.strategies[player][0], twins[name].strategy)


def test_the_same_seed_gives_the_same_run():
    env = parallel_env("stag_hunt", noise=0.5, max_cycles=50)
    first, again, other = (play(env, "apla", rounds=200, seed=k).mean_rewards for k in (1, 1, 2))
    assert first.tolist() == again.tolist() != other.tolist()


def test_the_history_is_bounded_in_an_episode_of_unknown_length():
    env = pettingzoo.make("parallel", "classic/rps-v2", max_cycles=777)
    result = play(env, "random", seed=0, snapshots=10)
    assert 5 <= len(result.history) <= 21
    assert result.history.rounds[-1] == result.rounds == 777
    lengths = np.diff(result.history.rounds, prepend=0)
    np.testing.assert_allclose(
        lengths @ result.history.mean_rewards[0] / 777, result.mean_rewards[0]
    )


class Continuous(Leaving):
    def action_space(self, agent):
        return Box(0, 1, (2,))


@pytest.mark.parametrize(
    ("env", "agents", "options", "cause"),
    [
        ("stag_hunt", "apla", {}, "must be a PettingZoo ParallelEnv"),
        ("stag_hunt", "apla", {}, r"use parallel_env\(game\)"),
        (Continuous(), "apla", {}, "Box"),
        (parallel_env("stag_hunt"), "apla", {"rounds": 0}, "rounds"),
        (parallel_env("stag_hunt"), "apla", {"burn_in": 1000}, "leaves none"),
        (Leaving(), "random", {"burn_in": 5}, "leaves none"),
        (
            parallel_env("stag_hunt"),
            ["apla", Scripted(2)],
            {},
            "action of player_1.* from 0 to 1, not 2",
        ),
        (parallel_env("stag_hunt"), [Scripted(0.5), "apla"], {}, "action of player_0.* not 0.5"),
        (parallel_env("stag_hunt"), [APLA(3), "apla"], {}, "seat's own action space"),
    ],
)
def test_bad_input_is_refused_with_the_cause(env, agents, options, cause):
    with pytest.raises(ValueError, match=cause):
        play(env, agents, **options)
