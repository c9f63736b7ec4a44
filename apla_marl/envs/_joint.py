"""A game as one Gymnasium env for all players: the tuple form that EPyMARL loads."""

import reprlib
from collections.abc import Mapping, Sequence
from typing import Any

import gymnasium
import numpy as np
from gymnasium.spaces import Tuple

from apla_marl import _checks, specs
from apla_marl.envs._make import parallel_env
from apla_marl.envs._parallel import EpisodeOverError, GameEnv
from apla_marl.games.internal import GameLike
from apla_marl.rules.internal import checked_action

_MASKED_ACTIONS = ("refuse", "clip")


class JointEnv(gymnasium.Env[Any, Any]):
    """Actions, observations and rewards have an entry per player, in the players' order.

    Masks are in the observations, and `info` is empty: EPyMARL adds up whatever it holds.
    """

    def __init__(self, env: GameEnv, masked_actions: str) -> None:
        if masked_actions not in _MASKED_ACTIONS:
            raise ValueError(specs.unknown("masked_actions", masked_actions, _MASKED_ACTIONS))
        self._env, self._names = env, env.possible_agents
        self._clips = masked_actions == "clip"
        self._available: dict[str, int] = {}  # How many actions each mask now allows.
        self.n_agents = len(self._names)
        self.action_space = Tuple([env.action_space(name) for name in self._names])
        self.observation_space = Tuple([env.observation_space(name) for name in self._names])
        self.render_mode = env.render_mode
        self.metadata = {"render_modes": list(env._RENDER_MODES), "render_fps": 4}

    @property
    def game(self) -> Any:
        """The game that is played."""
        return self._env.game

    @property
    def max_cycles(self) -> int:
        """The number of rounds in an episode. It can be changed at any time."""
        return self._env.max_cycles

    @max_cycles.setter
    def max_cycles(self, value: int) -> None:
        self._env.max_cycles = value

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[tuple[Any, ...], dict[str, Any]]:
        """Start an episode. Without a seed, the noise continues its stream."""
        seed = None if seed is None else _checks.seed(seed)
        super().reset(seed=seed)
        return self._view(self._env.reset(seed, options)[0]), {}

    def seed(self, seed: int | None = None) -> None:
        """Start an episode from this seed. EPyMARL seeds an env this way."""
        self.reset(seed=seed)

    def step(self, action: Any) -> tuple[tuple[Any, ...], Any, bool, bool, dict[str, Any]]:
        """Play one round. Bad actions raise ValueError and change nothing."""
        if not self._env.agents:
            raise EpisodeOverError
        observations, rewards, terminations, truncations, _ = self._env.step(self._read(action))
        ends = all(terminations.values()), all(truncations.values())
        return self._view(observations), [rewards[name] for name in self._names], *ends, {}

    def state(self) -> Any:
        """The multi-agent env's `state()`."""
        return self._env.state()

    def render(self) -> Any:
        """What the multi-agent env renders."""
        return self._env.render()

    def _read(self, given: Any) -> dict[str, int]:
        listed = given.tolist() if hasattr(given, "tolist") else given
        if not isinstance(listed, Sequence) or len(listed) != self.n_agents:
            raise ValueError(
                f"actions must be a sequence with one for each of the {self.n_agents} players, "
                f"not {reprlib.repr(given)}"
            )
        actions = {}
        for name, own, count in zip(self._names, listed, self.game.action_counts, strict=True):
            action = checked_action(own, range(count), f"the action of {name}")
            available = self._available.get(name, count)
            if action >= available and not self._clips:
                raise ValueError(
                    f"{name} has no action {action} in this state; keep to the observation's "
                    "action_mask, or for a trainer that ignores masks, as EPyMARL does, make the "
                    "env with masked_actions='clip'"
                )
            actions[name] = min(action, available - 1)
        return actions

    def _view(self, observations: dict[str, Any]) -> tuple[Any, ...]:
        for name, seen in observations.items():
            if isinstance(seen, Mapping):
                self._available[name] = int(np.count_nonzero(seen["action_mask"]))
        return tuple(observations[name] for name in self._names)


def joint_env(
    game: GameLike,
    *,
    max_cycles: int = 1000,
    observation: str = "none",
    render_mode: str | None = None,
    masked_actions: str = "refuse",
    **game_arguments: Any,
) -> JointEnv:
    """The game as one Gymnasium env with ``Tuple`` spaces, `n_agents` and a list of rewards.

    `masked_actions` says what becomes of an action that a Markov game's mask hides: ``"refuse"``
    raises ValueError, and ``"clip"`` plays the last action that the state has, for trainers that
    ignore masks. The other arguments are as in `parallel_env`.
    """
    env = parallel_env(
        game,
        max_cycles=max_cycles,
        observation=observation,
        render_mode=render_mode,
        **game_arguments,
    )
    return JointEnv(env, masked_actions)
