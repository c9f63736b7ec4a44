"""Many copies of a game's env, stepped together in NumPy."""

import reprlib
from collections.abc import Mapping
from typing import Any

import numpy as np
from gymnasium.spaces import Dict, Discrete, flatdim
from numpy.typing import NDArray

from apla_marl import _checks, specs
from apla_marl.envs._make import env_of
from apla_marl.envs._parallel import EpisodeOverError, Observation
from apla_marl.games import MarkovGame, make
from apla_marl.games.internal import AnyGame, Floats, GameLike, Ints, StageBatch, play_batch
from apla_marl.rules.internal import streams

Flags = NDArray[np.bool_]
ByPlayer = dict[str, Any]

_WORKING_BYTES = 128  # Per player and copy: actions, rewards, flags and temporary arrays.


class VectorEnv:
    """The parallel API with a leading axis. The spaces are those of one copy.

    A copy's state is kept as the slots that are 1 in `state()`, in a column of `_slots`.
    """

    _first_slots: Ints  # The column of a copy that starts an episode.

    def __init__(self, game: AnyGame, num_envs: int, max_cycles: int, observation: str) -> None:
        self._num_envs = _checks.whole("num_envs", num_envs, 1)
        single = env_of(game, max_cycles, observation)
        self.max_cycles = max_cycles
        self.render_mode = None
        self.metadata = {"name": game.name, "render_modes": []}
        self.possible_agents: list[str] = single.possible_agents
        self.agents: list[str] = []
        self.state_space = single.state_space
        self.observation_spaces = single.observation_spaces
        self.action_spaces: dict[str, Any] = {
            name: Discrete(space.n) for name, space in single.action_spaces.items()
        }
        self._game = game
        self._counts = np.array(game.action_counts, np.int64)[:, None]
        self._shows_actions = observation == "last_actions"
        # Made at the first reset, so that clones of a new env do not share their noise.
        self._rng: np.random.Generator | None = None
        # Every float32 observation is sent twice, and is built from a third.
        size = sum(12 * flatdim(own) + _WORKING_BYTES for own in self.observation_spaces.values())
        _checks.fits_in_memory(
            f"a step of num_envs={self._num_envs:,}", size * self._num_envs, "use fewer copies"
        )

    @property
    def game(self) -> Any:
        """The game that is played."""
        return self._game

    @property
    def num_envs(self) -> int:
        """The number of copies."""
        return self._num_envs

    @property
    def max_cycles(self) -> int:
        """The number of rounds in an episode. It can be changed at any time."""
        return self._max_cycles

    @max_cycles.setter
    def max_cycles(self, value: int) -> None:
        self._max_cycles = _checks.whole("max_cycles", value, 1, 2**63)

    def observation_space(self, agent: str) -> Any:
        """What the player observes in one copy."""
        return self.observation_spaces[self._known(agent)]

    def action_space(self, agent: str) -> Any:
        """The player's actions in one copy."""
        return self.action_spaces[self._known(agent)]

    def reset(
        self, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[ByPlayer, ByPlayer]:
        """Start an episode in every copy. Without a seed, the noise continues its stream."""
        if seed is not None or self._rng is None:
            self._rng = streams.generator(streams.stream_states(_checks.seed(seed), streams.NOISE))
        self.agents = self.possible_agents[:]
        self._slots = self._first_slots.repeat(self._num_envs, axis=1)
        self._rounds = np.zeros(self._num_envs, np.int64)
        return self._observations(self._slots), {name: {} for name in self.agents}

    def step(
        self, actions: Mapping[str, Any]
    ) -> tuple[ByPlayer, ByPlayer, ByPlayer, ByPlayer, ByPlayer]:
        """Play one round in every copy. Bad actions raise ValueError and change nothing.

        A copy that finishes restarts at once, and shows the first observation of its new episode.
        ``infos[agent]["final_observation"]`` has every copy's observation before any restart.
        """
        if self._rng is None:
            raise EpisodeOverError
        rewards, slots, terminated = self._play(self._read(actions), self._rng)
        final = self._observations(slots)
        self._rounds += 1
        finished = terminated | (self._rounds >= self._max_cycles)
        truncated = finished ^ terminated
        if finished.any():
            going_on = ~finished
            self._rounds *= going_on
            slots = self._first_slots + (slots - self._first_slots) * going_on
        self._slots, names = slots, self.possible_agents
        return (
            self._observations(slots),
            dict(zip(names, rewards, strict=True)),
            {name: terminated.copy() for name in names},
            {name: truncated.copy() for name in names},
            {name: {"final_observation": final[name]} for name in names},
        )

    def state(self) -> Observation:
        """The single env's `state()` of every copy."""
        if self._rng is None:
            raise EpisodeOverError("no episode is running; call reset() before state()")
        size = 4 * self._num_envs * self.state_space.shape[0]
        if size > 2**26:  # Asking the system for its memory takes longer than a small state.
            _checks.fits_in_memory("state()", size, "use fewer copies")
        return self._one_hot(self._slots)

    def close(self) -> None:
        """There is nothing to release."""

    def _read(self, actions: Mapping[str, Any]) -> Ints:
        if not isinstance(actions, Mapping):
            raise ValueError(f"actions must be a dict by player name, not {reprlib.repr(actions)}")
        for name in actions:
            self._known(name)
        profiles = np.empty((len(self._counts), self._num_envs), np.int64)
        for player, name in enumerate(self.possible_agents):
            if name not in actions:
                raise ValueError(
                    f"the actions of {name} are missing; give an array for each of env.agents"
                )
            profiles[player] = self._integers(name, actions[name])
        # Read as unsigned, a negative action is too large as well.
        if place := _first(profiles.view(np.uint64) >= self._counts.view(np.uint64)):
            player, copy = place
            name = self.possible_agents[player]
            raise ValueError(
                f"the action of {name} in copy {copy} must be an integer from 0 to "
                f"{self._counts[player, 0] - 1}, not {self._integers(name, actions[name])[copy]}"
            )
        return profiles

    def _integers(self, name: str, given: Any) -> NDArray[Any]:
        try:  # A Torch tensor may be on a GPU, or carry a gradient.
            array = np.asarray(given.detach().cpu() if hasattr(given, "detach") else given)
        except (TypeError, ValueError, RuntimeError):
            found = reprlib.repr(given)
        else:
            if array.dtype.kind in "iu" and array.shape == (self._num_envs,):
                return array
            found = f"{array.dtype} in the shape {array.shape}"
        raise ValueError(
            f"the actions of {name} must be integers in the shape ({self._num_envs},), one for "
            f"each copy, not {found}"
        )

    def _known(self, agent: str) -> str:
        if agent not in self.action_spaces:
            raise ValueError(specs.unknown("player", agent, self.action_spaces))
        return agent

    def _one_hot(self, slots: Ints) -> Observation:
        seen = np.zeros((self._num_envs, *self.state_space.shape), np.float32)
        seen.ravel()[slots + np.arange(0, seen.size, seen.shape[1])] = 1.0
        return seen

    def _for_each(self, seen: Observation) -> ByPlayer:
        first, *others = self.possible_agents
        return {first: seen} | {name: seen.copy() for name in others}

    def _play(self, profiles: Ints, rng: np.random.Generator) -> tuple[Floats, Ints, Flags]:
        """The rewards, the new slots, and in which copies the game has ended the episode."""
        raise NotImplementedError

    def _observations(self, slots: Ints) -> ByPlayer:
        raise NotImplementedError


class RepeatedGameVector(VectorEnv):
    """Each player has a slot for every action, and then one for "no round yet"."""

    def __init__(self, *arguments: Any) -> None:
        super().__init__(*arguments)
        self._first_slots = (self._counts + 1).cumsum(axis=0) - 1

    def _play(self, profiles: Ints, rng: np.random.Generator) -> tuple[Floats, Ints, Flags]:
        slots = profiles + (self._first_slots - self._counts)
        return play_batch(self.game, profiles, rng), slots, np.zeros(self._num_envs, np.bool_)

    def _observations(self, slots: Ints) -> ByPlayer:
        if self._shows_actions:
            return self._for_each(self._one_hot(slots))
        return self._for_each(np.ones((self._num_envs, 2), np.float32))


class MarkovGameVector(VectorEnv):
    """There is a slot for every state, and then one for "the episode has ended"."""

    def __init__(self, game: MarkovGame, *arguments: Any) -> None:
        super().__init__(game, *arguments)
        self._first_slots = np.array([[game.start]], np.int64)
        self._stages = StageBatch(game)
        available = np.array([*(own.action_counts for own in game.stages), game.action_counts])
        self._masks = {
            name: (np.arange(game.action_counts[k]) < available[:, k, None]).astype(np.int8)
            for k, (name, space) in enumerate(self.observation_spaces.items())
            if isinstance(space, Dict)
        }

    def _play(self, profiles: Ints, rng: np.random.Generator) -> tuple[Floats, Ints, Flags]:
        states = self._slots[0]
        if self._masks and (place := _first(profiles >= self._stages.action_counts(states))):
            player, copy = place
            raise ValueError(
                f"{self.possible_agents[player]} has no action {profiles[place]} in state "
                f"{states[copy]}, where copy {copy} is; keep to the observation's action_mask"
            )
        rewards, following = self._stages.play(states, profiles, rng)
        return rewards, following[None], following == self.game.num_states

    def _observations(self, slots: Ints) -> ByPlayer:
        seen = self._for_each(self._one_hot(slots))
        for name, masks in self._masks.items():
            seen[name] = {"observation": seen[name], "action_mask": masks.take(slots[0], axis=0)}
        return seen


def _first(is_bad: Flags) -> tuple[int, ...]:
    """The player and the copy of the first bad action, if there is one."""
    return tuple(np.argwhere(is_bad)[0].tolist()) if is_bad.any() else ()


def vector_env(
    game: GameLike,
    num_envs: int,
    *,
    max_cycles: int = 1000,
    observation: str = "none",
    **game_arguments: Any,
) -> VectorEnv:
    """`num_envs` independent copies of `parallel_env`, which one call steps together.

    Each value in the dicts that it takes and returns is an array with a leading axis of
    `num_envs`. A copy that finishes restarts in the same step. A seed repeats the whole batch, but
    not the draws of a single env or of another `num_envs`. The other arguments are as in
    `parallel_env`.
    """
    made = make(game, **game_arguments)
    kind = MarkovGameVector if isinstance(made, MarkovGame) else RepeatedGameVector
    return kind(made, num_envs, max_cycles, observation)
