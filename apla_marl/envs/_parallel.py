"""A repeated game as a PettingZoo ``ParallelEnv``."""

import itertools
import operator
import reprlib
from collections.abc import Mapping
from typing import Any, ClassVar

import numpy as np
from gymnasium.spaces import Box, Discrete
from numpy.typing import NDArray
from pettingzoo import ParallelEnv

from apla_marl import _checks, specs
from apla_marl._text import printable
from apla_marl.agents import _streams
from apla_marl.agents._line_up import player_names
from apla_marl.games import Game, make
from apla_marl.games._limits import has_few_profiles
from apla_marl.games._make import GameLike
from apla_marl.games._noise import draw_noise
from apla_marl.games._sources import SMALL_TABLE, Function, Profile

Observation = NDArray[np.float32]
Step = tuple[
    dict[str, Observation], dict[str, float], dict[str, bool], dict[str, bool], dict[str, Any]
]

OBSERVATIONS = ("none", "last_actions")


class RepeatedGameEnv(ParallelEnv):
    """One round of the game per step, truncated after `max_cycles` rounds."""

    _RENDER_MODES: ClassVar = ("human", "ansi")

    def __init__(
        self, game: Game, max_cycles: int, observation: str, render_mode: str | None
    ) -> None:
        if observation not in OBSERVATIONS:
            raise ValueError(specs.unknown("observation", observation, OBSERVATIONS))
        if render_mode not in (None, *self._RENDER_MODES):
            raise ValueError(specs.unknown("render_mode", render_mode, self._RENDER_MODES))
        self.max_cycles = max_cycles
        self.render_mode = render_mode
        self.metadata = {
            "name": game.name,
            "render_modes": list(self._RENDER_MODES),
            "is_parallelizable": True,
        }
        self.possible_agents = player_names(game.num_players)
        self.agents: list[str] = []
        self._game = game
        self._counts = dict(zip(self.possible_agents, game.action_counts, strict=True))
        self._shows_actions = observation == "last_actions"
        # Each player has a slot for every action and then one for "no round yet".
        *self._first_slots, slots = itertools.accumulate(
            (count + 1 for count in game.action_counts), initial=0
        )
        self._constant = np.ones(2, np.float32)
        self.state_space = Box(0.0, 1.0, (slots,), np.float32)
        seen = Box(0.0, 1.0, (slots if self._shows_actions else 2,), np.float32)
        self.observation_spaces = dict.fromkeys(self.possible_agents, seen)
        self.action_spaces = {name: Discrete(count) for name, count in self._counts.items()}
        self._all_false = dict.fromkeys(self.possible_agents, False)
        # A user's function is asked every time, since it may be a simulation.
        self._remembers = not isinstance(game._source, Function) and has_few_profiles(
            game.action_counts, SMALL_TABLE
        )
        self._known_rewards: dict[Profile, dict[str, float]] = {}
        # Made at the first reset, so that clones of a new env do not share their noise.
        self._rng: np.random.Generator | None = None
        self._round = 0
        self._profile: Profile = game.action_counts
        self._last_rewards: dict[str, float] = {}

    @property
    def game(self) -> Game:
        """The game that is played."""
        return self._game

    @property
    def max_cycles(self) -> int:
        """The number of rounds in an episode. It can be changed at any time."""
        return self._max_cycles

    @max_cycles.setter
    def max_cycles(self, value: int) -> None:
        self._max_cycles = _checks.whole("max_cycles", value, 1, 2**63)

    def observation_space(self, agent: str) -> Box:
        return self.observation_spaces[self._known(agent)]

    def action_space(self, agent: str) -> "Discrete[np.int64]":
        return self.action_spaces[self._known(agent)]

    def reset(
        self, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[dict[str, Observation], dict[str, Any]]:
        """Start an episode. Without a seed, the noise continues its stream."""
        if seed is not None or self._rng is None:
            state = _streams.stream_states(_checks.seed(seed), _streams.NOISE)
            self._rng = _streams.generator(state)
        self.agents = self.possible_agents[:]
        self._round, self._profile = 0, self._game.action_counts
        seen = self.state() if self._shows_actions else self._constant
        return {name: seen.copy() for name in self.agents}, {name: {} for name in self.agents}

    def step(self, actions: Mapping[str, Any]) -> Step:
        """Play one round. Bad actions raise ValueError and change nothing."""
        if not self.agents:
            raise EpisodeOverError
        self._play(self._read(actions))
        rewards = self._last_rewards.copy()
        seen = self.state() if self._shows_actions else self._constant
        observations, infos = {}, {}  # type: ignore[var-annotated]
        for name in rewards:
            observations[name], infos[name] = seen.copy(), {}
        if self._round >= self._max_cycles:
            self.agents, truncations = [], dict.fromkeys(rewards, True)
        else:
            truncations = self._all_false.copy()
        if self.render_mode == "human":
            self.render()
        return observations, rewards, self._all_false.copy(), truncations, infos

    def _read(self, actions: Mapping[str, Any]) -> Profile:
        profile = []
        try:
            for name, count in self._counts.items():
                action = operator.index(actions[name])
                if not 0 <= action < count:
                    break
                profile.append(action)
            if len(profile) == len(self._counts) == len(actions):
                return tuple(profile)
        except (LookupError, TypeError):
            pass
        if not isinstance(actions, Mapping):
            raise ValueError(f"actions must be a dict by player name, not {reprlib.repr(actions)}")
        for name in actions:
            self._check_action(self._known(name), actions[name])
        missing = next(name for name in self._counts if name not in actions)
        raise ValueError(f"the action of {missing} is missing; give one for each of env.agents")

    def _play(self, profile: Profile) -> None:
        game, rewards = self._game, self._known_rewards.get(profile)
        if rewards is None:
            rewards = dict(zip(self._counts, game._source.payoff(profile), strict=True))
            if self._remembers:
                self._known_rewards[profile] = rewards
        if game._noise:
            assert self._rng is not None
            scale, gaussian, rng = game._noise, game._noise_kind == "gaussian", self._rng
            rewards = {name: u + draw_noise(scale, gaussian, rng) for name, u in rewards.items()}
        self._profile, self._last_rewards = profile, rewards
        self._round += 1

    def _check_action(self, agent: str, action: Any) -> None:
        try:
            if 0 <= operator.index(action) < self._counts[agent]:
                return
        except TypeError:
            pass
        raise ValueError(
            f"the action of {agent} must be an integer from 0 to {self._counts[agent] - 1}, "
            f"not {reprlib.repr(action)}"
        )

    def _known(self, agent: str) -> str:
        if agent not in self._counts:
            raise ValueError(specs.unknown("player", agent, self._counts))
        return agent

    def state(self) -> Observation:
        """Every player's last action, one-hot, whatever the players themselves observe."""
        state = np.zeros(self.state_space.shape, np.float32)
        for first, action in zip(self._first_slots, self._profile, strict=True):
            state[first + action] = 1.0
        return state

    def render(self, *_: Any, **__: Any) -> str | None:
        """The last round as a line of text: returned for ``"ansi"``, printed for ``"human"``."""
        if self.render_mode is None:
            return None
        text = f"{self._game.name}: no round played yet"
        if self._round:
            rewards = ", ".join(f"{reward:g}" for reward in self._last_rewards.values())
            played = self._game._profile_name(self._profile)
            text = f"{self._game.name}, round {self._round}: {played} pays ({rewards})"
        if self.render_mode == "ansi":
            return printable(text)
        print(printable(text))
        return None


class EpisodeOverError(ValueError, RuntimeError):
    """A step outside an episode."""

    def __init__(self, message: str = "no episode is running; call reset() before step()") -> None:
        super().__init__(message)


def parallel_env(
    game: GameLike,
    *,
    max_cycles: int = 1000,
    observation: str = "none",
    render_mode: str | None = None,
    **game_arguments: Any,
) -> RepeatedGameEnv:
    """The repeated game as a PettingZoo ``ParallelEnv``, with agents ``player_0``, ...

    Args:
        game: A `Game`, a catalog name, a ``"name(key=value)"`` string or a file's path.
        max_cycles: The number of rounds after which an episode is truncated.
        observation: ``"none"``, a constant as in the paper, or ``"last_actions"``, one-hot.
        render_mode: None, ``"ansi"`` or ``"human"``.
        game_arguments: For a catalog game; `noise` and `noise_kind` go with any game.
    """
    return RepeatedGameEnv(make(game, **game_arguments), max_cycles, observation, render_mode)
