"""Q-learning's updates against OpenSpiel's, on the same experience."""

import copy
import json
import pickle

import numpy as np
import pytest
from open_spiel.python.algorithms.tabular_qlearner import QLearner
from open_spiel.python.rl_environment import StepType, TimeStep

from apla_marl import games, parallel_env, play
from apla_marl.agents import QLearning

GAME = games.make("random", actions=[3, 2]).with_noise(0.8)


class Shadowed(QLearning):
    """Passes all its experience on to OpenSpiel's learner, which is made to play the same."""

    def __init__(self, discount):
        super().__init__(3, learning_rate=0.3, discount=discount, initial_value=0, seed=0)
        self.shadow = QLearner(0, 3, step_size=0.3, discount_factor=discount)
        self.shadow._get_action_probs = lambda *_: (self.action, None)
        self.seen, self.reward, self.action = {}, 0.0, None

    def act(self, observation=None):
        self.action = super().act(observation)
        self.show(observation, StepType.MID)
        return self.action

    def learn(self, reward):
        super().learn(reward)
        self.reward = reward

    def end_episode(self, observation, terminated):
        super().end_episode(observation, terminated)
        self.show(observation, StepType.LAST if terminated else StepType.MID)
        self.shadow._prev_info_state = None  # OpenSpiel has no truncation of its own.

    def show(self, observation, step_type):
        state = str(observation) if self.discount else "any"
        self.seen[state] = copy.deepcopy(observation)
        mask = observation["action_mask"] if isinstance(observation, dict) else [1, 1, 1]
        view = {"info_state": [state], "legal_actions": [np.flatnonzero(mask).tolist()]}
        self.shadow.step(TimeStep(view, [self.reward], None, step_type))

    def assert_same_values(self, states):
        assert len(self.seen) == states
        for state, observation in self.seen.items():
            QLearning.act(self, observation)
            expected = [self.shadow._q_values[state][action] for action in range(3)]
            assert any(expected)
            assert self.values == pytest.approx(expected, abs=1e-12)


@pytest.mark.parametrize(
    ("discount", "observation", "states"),
    [(0, "none", 1), (0, "last_actions", 1), (0.9, "none", 1), (0.9, "last_actions", 7)],
)
def test_values_under_play_match_open_spiel(discount, observation, states):
    agent = Shadowed(discount)
    env = parallel_env(GAME, observation=observation, max_cycles=25)
    play(env, [agent, "random"], rounds=1000, seed=0)
    agent.assert_same_values(states)


def test_values_match_open_spiel_with_masks_and_terminations():
    agent, rng = Shadowed(0.9), np.random.default_rng(0)
    masks = [[1, 1, 1], [0, 1, 1], [1, 0, 0]]
    states = [{"observation": 0, "action_mask": mask} for mask in masks]
    for t in range(1, 601):
        agent.act(states[rng.integers(3)])
        # Losses make the untouched value of a forbidden action the highest in its state.
        agent.learn(-rng.random())
        if t % 10 == 0:
            agent.end_episode(states[rng.integers(3)], terminated=t % 20 == 0)
    agent.assert_same_values(3)


def test_with_a_discount_it_learns_to_cooperate_with_tit_for_tat():
    def last_action(discount):
        agent, theirs = QLearning(2, discount=discount, seed=0), 0
        for _ in range(6000):
            action = agent.act(theirs)
            agent.learn([[3, 0], [5, 1]][action][theirs])
            theirs = action
        agent.act(0)
        return agent.strategy.argmax()

    assert (last_action(0.9), last_action(0)) == (0, 1)


def through_json(agent):
    twin = QLearning(2)
    twin.load_state_dict(json.loads(json.dumps(agent.state_dict())))
    return twin


@pytest.mark.parametrize(
    "duplicate",
    [through_json, lambda agent: pickle.loads(pickle.dumps(agent)), copy.deepcopy, copy.copy],
    ids=["checkpoint", "pickle", "deepcopy", "copy"],
)
def test_a_duplicate_keeps_every_state_and_the_unfinished_update(duplicate):
    def drive(agent):
        for t in range(100):
            agent.learn(agent.act(t % 3) + t % 4)
        return agent.state_dict()

    agent = QLearning(2, discount=0.9, seed=0)
    drive(agent)
    twin = duplicate(agent)
    assert drive(agent) == drive(twin)
