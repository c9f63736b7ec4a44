"""Small envs whose right values can be worked out by hand."""

import types

import gymnasium
import pytest
from gymnasium import spaces
from pettingzoo import AECEnv, ParallelEnv


class Spy:
    """Plays one action, and notes all that it is told."""

    def __init__(self, action=0, reads_masks=False):
        self.action, self.reads_masks = action, reads_masks
        self.seen, self.rewards, self.ends = [], [], []

    def act(self, observation):
        self.seen.append(observation)
        return self.action

    def learn(self, reward):
        self.rewards.append(reward)

    def end_episode(self, observation, terminated):
        self.ends.append(terminated)


class Together(ParallelEnv):
    """All move at once. `mask(name, step)` goes into the infos, and `pay(action)` is the reward."""

    metadata = {"name": "together"}  # noqa: RUF012
    render_mode = None

    def __init__(self, space=None, *, mask=None, pay=lambda action: 1.0, length=4, other=None):
        self.possible_agents, self.played = ["a", "b"], []
        space = spaces.Discrete(3) if space is None else space
        self.spaces = {"a": space, "b": space if other is None else other}
        self.mask, self.pay, self.length = mask, pay, length

    def action_space(self, name):
        return self.spaces[name]

    def observation_space(self, name):
        return spaces.Discrete(1)

    def infos(self):
        names = self.possible_agents
        return {n: {"action_mask": self.mask(n, self.t)} if self.mask else {} for n in names}

    def reset(self, seed=None, options=None):
        self.agents, self.t = self.possible_agents[:], 0
        return dict.fromkeys(self.agents, 0), self.infos()

    def step(self, actions):
        self.played.append(dict(actions))
        self.t += 1
        if is_over := self.t == self.length:
            self.agents = []
        zeros, ended, cut = (dict.fromkeys(actions, own) for own in (0, is_over, False))
        return zeros, {n: self.pay(own) for n, own in actions.items()}, ended, cut, self.infos()


class Scripted(AECEnv):
    """Follows a list of (who moves, what each then gets, who then leaves). It shows the step."""

    metadata = {"name": "scripted"}  # noqa: RUF012
    render_mode = None

    def __init__(self, script, opening=None, mask=None):
        self.possible_agents, self.played = ["a", "b", "c"], []
        self.script, self.opening, self.mask = script, opening or {}, mask

    def action_space(self, name):
        return spaces.Discrete(3)

    def observation_space(self, name):
        return spaces.Discrete(len(self.script) + 1)

    def observe(self, name):
        return self.t

    def reset(self, seed=None, options=None):
        self.agents, self.t = self.possible_agents[:], 0
        self.rewards = dict.fromkeys(self.agents, 0.0)
        self._cumulative_rewards = self.rewards | self.opening
        self.terminations = dict.fromkeys(self.agents, False)
        self.truncations = dict.fromkeys(self.agents, False)
        self.select()

    def select(self):
        self.infos = {
            n: {"action_mask": self.mask(n, self.t)} if self.mask else {} for n in self.agents
        }
        if self.t < len(self.script):
            self.agent_selection = self.script[self.t][0]

    def step(self, action):
        if self.terminations[self.agent_selection]:
            return self._was_dead_step(action)
        name, paid, leaving = self.script[self.t]
        self.played.append((name, action))
        self.t += 1
        self._cumulative_rewards[name] = 0.0
        self.rewards = {own: paid.get(own, 0.0) for own in self.agents}
        self._accumulate_rewards()
        self.terminations |= dict.fromkeys(leaving, True)
        self.select()
        return self._deads_step_first()


class Corridor(gymnasium.Env):
    """Action 1 leads on, and 0 ends the episode. The third step on pays `prize`."""

    observation_space, action_space = spaces.Discrete(4), spaces.Discrete(2)

    def __init__(self, prize=1.0, noise=0.0):
        self.prize, self.noise = prize, noise

    def reset(self, *, seed=None, options=None):
        super().reset(seed=seed)
        self.place = 0
        return 0, {}

    def step(self, action):
        self.place += action
        has_won = self.place == 3
        reward = self.prize * has_won + self.noise * self.np_random.random()
        return self.place, reward, has_won or not action, False, {}


class Pair(gymnasium.Env):
    """The tuple form. It has two steps, and each pays the agents 1 and 10 times their actions."""

    n_agents = 2
    action_space = spaces.Tuple([spaces.Discrete(2), spaces.Discrete(3)])
    observation_space = spaces.Tuple([spaces.Discrete(9)] * 2)

    def __init__(self, form=list, info=None):
        self.form, self.info = form, info or {}

    def reset(self, *, seed=None, options=None):
        super().reset(seed=seed)
        self.t = 0
        return (7, 8), self.info

    def step(self, actions):
        self.t += 1
        return (7, 8), self.form([actions[0], 10 * actions[1]]), False, self.t == 2, self.info


@pytest.fixture
def toys():
    return types.SimpleNamespace(
        Spy=Spy, Together=Together, Scripted=Scripted, Corridor=Corridor, Pair=Pair
    )


@pytest.fixture
def three_take_turns():
    """The first moves twice in a row, b leaves early, and each is paid before its first move."""
    script = [
        ("a", {"a": 1.0, "b": 2.0}, ""),
        ("a", {"a": 4.0, "c": 8.0}, ""),
        ("b", {"a": 16.0, "b": 32.0}, ""),
        ("c", {"b": 64.0, "c": 128.0}, "b"),
        ("a", {"a": 256.0, "c": 512.0}, "ac"),
    ]
    return Scripted(script, opening={"a": 0.5})
