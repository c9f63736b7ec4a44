"""A game as a PettingZoo ``ParallelEnv``."""

import itertools
import math
import operator
import reprlib
from collections.abc import Iterable, Mapping
from typing import Any, ClassVar

import numpy as np
from gymnasium.spaces import Box, Discrete
from numpy.typing import NDArray
from pettingzoo import ParallelEnv

from apla_marl import _checks, specs
from apla_marl._text import printable
from apla_marl.agents.internal import player_names
from apla_marl.games import Game
from apla_marl.games.internal import (
    SMALL_TABLE,
    AnyGame,
    Function,
    Lottery,
    Profile,
    draw_noise,
    has_few_profiles,
    network_of,
)
from apla_marl.rules.internal import checked_action, streams

Observation = NDArray[np.float32]
Step = tuple[dict[str, Any], dict[str, float], dict[str, bool], dict[str, bool], dict[str, Any]]
CONSTANT = np.ones(2, np.float32)  # What players observe who observe nothing.


class GameEnv(ParallelEnv):
    """What the envs of repeated games and of Markov games have in common."""

    _RENDER_MODES: ClassVar = ("human", "ansi")
    _counts_across_episodes = False  # Then `max_cycles` is the length of a whole run.
    state_space: Box
    observation_spaces: dict[str, Any]

    def __init__(self, game: AnyGame, max_cycles: int, render_mode: str | None) -> None:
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
        self.action_spaces: dict[str, Any] = {
            name: Discrete(count) for name, count in self._counts.items()
        }
        self._all_false = dict.fromkeys(self.possible_agents, False)
        # Made at the first reset, so that clones of a new env do not share their noise.
        self._rng: np.random.Generator | None = None
        self._round = 0
        self._profile: Profile = game.action_counts
        self._last_rewards: dict[str, float] = {}

    @property
    def game(self) -> Any:
        """The game that is played."""
        return self._game

    @property
    def max_cycles(self) -> int:
        """The number of rounds in an episode. It can be changed at any time."""
        return self._max_cycles

    @max_cycles.setter
    def max_cycles(self, value: int) -> None:
        self._max_cycles = _checks.whole("max_cycles", value, 1, 2**63)

    def observation_space(self, agent: str) -> Any:
        return self.observation_spaces[self._known(agent)]

    def action_space(self, agent: str) -> Any:
        return self.action_spaces[self._known(agent)]

    def reset(
        self, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[dict[str, Any], dict[str, Any]]:
        """Start an episode. Without a seed, the noise continues its stream."""
        if seed is not None or self._rng is None:
            state = streams.stream_states(_checks.seed(seed), streams.NOISE)
            self._rng = streams.generator(state)
        self.agents = self.possible_agents[:]
        self._round, self._profile = (
            self._round * self._counts_across_episodes,
            self._game.action_counts,
        )
        self._start()
        return self._observations(), {name: {} for name in self.agents}

    def step(self, actions: Mapping[str, Any]) -> Step:
        """Play one round. Bad actions raise ValueError and change nothing."""
        if not self.agents:
            raise EpisodeOverError
        profile = self._read(actions)
        has_ended = self._play(profile)
        self._profile, self._round = profile, self._round + 1
        rewards, all_false = self._last_rewards.copy(), self._all_false
        infos: dict[str, Any] = {}
        for name in rewards:
            infos[name] = {}
        if has_ended or self._round >= self._max_cycles:
            self.agents = []
            ends = dict.fromkeys(rewards, has_ended), dict.fromkeys(rewards, not has_ended)
        else:
            ends = all_false.copy(), all_false.copy()
        if self.render_mode == "human":
            self.render()
        return self._observations(), rewards, ends[0], ends[1], infos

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

    def _check_action(self, agent: str, action: Any) -> None:
        checked_action(action, range(self._counts[agent]), f"the action of {agent}")

    def _known(self, agent: str) -> str:
        if agent not in self._counts:
            raise ValueError(specs.unknown("player", agent, self._counts))
        return agent

    def render(self, *_: Any, **__: Any) -> str | None:
        """The last round as a line of text: returned for ``"ansi"``, printed for ``"human"``."""
        if self.render_mode is None:
            return None
        text = f"{self._game.name}: no round played yet"
        if self._round:
            rewards = ", ".join(f"{reward:g}" for reward in self._last_rewards.values())
            where, stage = self._last_round()
            played = stage._profile_name(self._profile)
            text = f"{self._game.name}, round {self._round}{where}: {played} pays ({rewards})"
        if self.render_mode == "ansi":
            return printable(text)
        print(printable(text))
        return None

    def _start(self) -> None:
        """Go to where an episode starts."""

    def _play(self, profile: Profile) -> bool:
        """Set the round's rewards. Returns whether the game has ended the episode."""
        raise NotImplementedError

    def _observations(self) -> dict[str, Any]:
        raise NotImplementedError

    def _last_round(self) -> tuple[str, Game]:
        """Where it was played, in words, and the game there."""
        raise NotImplementedError

    def _count_states(self) -> int:
        """How many different observations a player can act on."""
        raise NotImplementedError

    def _first_state(self) -> int:
        raise NotImplementedError

    def _observation_in(self, state: int, player: int) -> Any:
        raise NotImplementedError


class RepeatedGameEnv(GameEnv):
    """One round of the game per step, truncated after `max_cycles` rounds."""

    _game: Game

    def __init__(
        self, game: Game, max_cycles: int, observation: str, render_mode: str | None
    ) -> None:
        super().__init__(game, max_cycles, render_mode)
        self._shows_actions = observation == "last_actions"
        # Each player has a slot for every action and then one for "no round yet".
        *self._first_slots, slots = itertools.accumulate(
            (count + 1 for count in game.action_counts), initial=0
        )
        self._constant = CONSTANT
        self.state_space = Box(0.0, 1.0, (slots,), np.float32)
        seen = Box(0.0, 1.0, (slots if self._shows_actions else 2,), np.float32)
        self.observation_spaces = dict.fromkeys(self.possible_agents, seen)
        # A user's function is asked every time, since it may be a simulation.
        self._remembers = not isinstance(game._source, Function | Lottery) and has_few_profiles(
            game.action_counts, SMALL_TABLE
        )
        self._known_rewards: dict[Profile, dict[str, float]] = {}

    def state(self) -> Observation:
        """Every player's last action, one-hot, whatever the players themselves observe."""
        return self._one_hot(self._profile)

    def would_pay(self, agent: str) -> list[float]:
        """The mean payoff of each of the player's actions against the others' last ones."""
        if self._profile[0] == self._game.action_counts[0]:
            raise ValueError("no round has been played in this episode; call step() first")
        player, profile = int(self._known(agent).rpartition("_")[2]), self._profile
        if (network := network_of(self._game)) is not None:
            return network.would_pay(profile, player)
        others = (
            (*profile[:player], own, *profile[player + 1 :]) for own in range(self._counts[agent])
        )
        return [self._game._source.payoff(own)[player] for own in others]

    def _play(self, profile: Profile) -> bool:
        game, rewards, rng = self._game, self._known_rewards.get(profile), self._rng
        assert rng is not None
        if rewards is None:
            source = game._source
            drawn = source.draw(profile, rng) if type(source) is Lottery else source.payoff(profile)
            rewards = dict(zip(self._counts, drawn, strict=True))
            if self._remembers:
                self._known_rewards[profile] = rewards
        if game._noise:
            scale, gaussian = game._noise, game._noise_kind == "gaussian"
            rewards = {name: u + draw_noise(scale, gaussian, rng) for name, u in rewards.items()}
        self._last_rewards = rewards
        return False

    def _observations(self) -> dict[str, Any]:
        seen, observations = self.state() if self._shows_actions else self._constant, {}
        for name in self._counts:
            observations[name] = seen.copy()
        return observations

    def _last_round(self) -> tuple[str, Game]:
        return "", self._game

    def _count_states(self) -> int:
        """The states are the profiles in the table's order, and then "no round yet"."""
        return math.prod(self._game.action_counts) + 1 if self._shows_actions else 1

    def _first_state(self) -> int:
        return self._count_states() - 1

    def _observation_in(self, state: int, player: int) -> Observation:
        counts = self._game.action_counts
        if not self._shows_actions:
            return self._constant.copy()
        is_first = state == self._first_state()
        return self._one_hot(counts if is_first else np.unravel_index(state, counts))

    def _one_hot(self, profile: Iterable[Any]) -> Observation:
        state = np.zeros(self.state_space.shape, np.float32)
        for first, action in zip(self._first_slots, profile, strict=True):
            state[first + action] = 1.0
        return state


class EpisodeOverError(ValueError, RuntimeError):
    """A step outside an episode."""

    def __init__(self, message: str = "no episode is running; call reset() before step()") -> None:
        super().__init__(message)
