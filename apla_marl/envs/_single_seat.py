"""One seat of a multi-agent env as a Gymnasium env, with agents in the other seats."""

import copy
import numbers
import secrets
import weakref
from typing import Any

import gymnasium
import numpy as np
from gymnasium.spaces import Discrete

from apla_marl import _checks, specs
from apla_marl.agents import Agent
from apla_marl.agents.internal import AgentsLike, is_env, line_up, new_agents
from apla_marl.envs._make import parallel_env
from apla_marl.envs._opponents import Opponents
from apla_marl.envs._parallel import EpisodeOverError, GameEnv
from apla_marl.envs._turns import Turns, adapted, opening_rewards, show_masks_to
from apla_marl.rules.internal import action_range, checked_action, streams

# Who last reset each multi-agent env, by its id. Copies in a vector env that were all given one
# env would otherwise play in each other's episodes without a sign.
_last_reset_by: weakref.WeakValueDictionary[int, "SingleSeatEnv"] = weakref.WeakValueDictionary()
_MAX_TRIES = 100  # For an episode in which the seat gets to move.


class SingleSeatEnv(gymnasium.Env[Any, Any]):
    """The caller plays one seat; the opponents act and learn inside `step`."""

    _early_reward = 0.0  # What the seat got before its first move, which its first step includes.

    def __init__(self, env: Any, opponents: AgentsLike, seat: Any) -> None:
        self._env, self._turns = env, adapted(env)
        self._is_ours = not isinstance(self._turns, Turns)
        inner = self._turns if self._is_ours else self._turns.env
        self._seat = _seat_name(list(inner.possible_agents), seat)
        self.action_space = inner.action_space(self._seat)
        self.observation_space = inner.observation_space(self._seat)
        self.render_mode = getattr(env, "render_mode", None)
        metadata = getattr(env, "metadata", {})
        self.metadata = {
            "render_modes": list(metadata.get("render_modes", ())),
            "render_fps": metadata.get("render_fps", 4),
        }
        self._actions = action_range(self.action_space)
        others = [name for name in inner.possible_agents if name != self._seat]
        self._seats = line_up(env, opponents, only=others)
        # A trial, so that a bad line-up is refused here and not in a worker process.
        new_agents(self._seats, streams.stream_states(0, streams.LINE_UP, len(others)))
        # Made at the first reset, so that clones of a new env do not share their streams.
        self._opponents: Opponents | None = None
        self._observations: dict[Any, Any] = {}
        self._is_running = False

    @property
    def seat(self) -> Any:
        """The name of the caller's seat."""
        return self._seat

    @property
    def opponents(self) -> dict[Any, Agent]:
        """The agents now in the other seats, by name. Empty before the first reset."""
        return {} if self._opponents is None else dict(self._opponents.agents)

    @property
    def max_cycles(self) -> int:
        """The number of rounds in an episode of a repeated game. It can be changed at any time."""
        return self._repeated_game().max_cycles

    @max_cycles.setter
    def max_cycles(self, value: int) -> None:
        self._repeated_game().max_cycles = value

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Any, dict[str, Any]]:
        """Start an episode. With a seed the opponents start afresh; without, they carry on."""
        if seed is None and self._opponents is not None:
            self._opponents.truncate()
        else:
            # Other people's envs get a 32-bit seed, which every library accepts.
            seed = secrets.randbits(32) if seed is None else _checks.seed(seed)
            super().reset(seed=seed)
            # Not the streams of make_agents, which may have made the caller's own agent.
            states = self.np_random.bit_generator.random_raw((len(self._seats), 4))
            actions = {seat.name: seat.actions for seat in self._seats}
            agents = dict(zip(actions, new_agents(self._seats, states), strict=True))
            self._opponents = Opponents(agents, actions)
            show_masks_to(self._turns, agents)
        self._is_running = False
        _last_reset_by[id(self._env)] = self
        for _ in range(_MAX_TRIES):
            self._observations, infos = self._turns.reset(seed=seed, options=options)
            self._early_reward, seed = opening_rewards(self._turns).get(self._seat, 0.0), None
            while self._turns.agents and self._seat not in self._turns.agents:
                _, rewards, _, _, infos = self._play({})
                self._early_reward += rewards.get(self._seat, 0.0)
            if self._turns.agents:
                self._is_running = True
                return self._view(infos)
        raise ValueError(f"the episode ended before {self._seat} joined; take another seat")

    def step(self, action: Any) -> tuple[Any, float, bool, bool, dict[str, Any]]:
        """Play one round. A bad action raises ValueError and changes nothing."""
        if not self._is_running:
            raise EpisodeOverError
        if _last_reset_by.get(id(self._env), self) is not self:
            raise ValueError(
                "another single-seat env has reset the multi-agent env that this one plays in; "
                "give each its own, as in lambda: single_seat_env(make_env())"
            )
        own = {self._seat: checked_action(action, self._actions, f"the action of {self._seat}")}
        if isinstance(self._env, GameEnv):  # The state may lack it; say so before opponents act.
            self._env._check_action(self._seat, own[self._seat])
        self._is_running = False  # If an opponent raises, the half-played round cannot go on.
        _, rewards, terminations, truncations, infos = self._play(own)
        while self._seat not in rewards:  # It waits for its turn.
            _, rewards, terminations, truncations, infos = self._play({})
        reward, self._early_reward = rewards[self._seat] + self._early_reward, 0.0
        terminated, truncated = bool(terminations[self._seat]), bool(truncations[self._seat])
        if terminated or truncated:
            assert self._opponents is not None
            self._opponents.truncate()
        else:
            self._is_running = True
        observation, info = self._view(infos)
        return observation, reward, terminated, truncated, info

    def render(self) -> Any:
        """What the multi-agent env renders."""
        return self._env.render()

    def close(self) -> None:
        """Close the multi-agent env."""
        self._env.close()

    def _play(self, own: dict[Any, Any]) -> Any:
        assert self._opponents is not None
        outcome = self._turns.step(
            self._opponents.act(self._turns.agents, self._observations) | own
        )
        # Some envs show nothing to an agent that leaves, but Gymnasium needs an observation.
        last, self._observations = self._observations.get(self._seat), dict(outcome[0])
        if self._observations.get(self._seat) is None:
            self._observations[self._seat] = last
        self._opponents.learn(self._turns, outcome)
        return outcome

    def _view(self, infos: dict[Any, Any]) -> tuple[Any, dict[str, Any]]:
        observation, info = self._observations[self._seat], infos.get(self._seat, {})
        if self._is_ours:
            return observation, info
        if isinstance(self.observation_space, Discrete):  # PettingZoo's own games send arrays.
            observation = np.int64(observation)
        # Trainers keep and modify these, and the env may reuse them or show them to an opponent.
        return copy.deepcopy((observation, info))

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        if "_turns" not in state:  # From 0.1.0, in which all who are present move.
            self._turns = adapted(self._env)
            if not self._is_ours:
                self._turns.agents = list(getattr(self._env, "agents", ()))
                show_masks_to(self._turns, self.opponents)

    def _repeated_game(self) -> GameEnv:
        if not isinstance(self._env, GameEnv):
            raise AttributeError("max_cycles belongs to the env that was given; use it there")
        return self._env


def _seat_name(names: list[Any], seat: Any) -> Any:
    if seat in names and not isinstance(seat, bool):
        return names[names.index(seat)]
    if isinstance(seat, numbers.Real):
        return names[_checks.whole("seat", seat, 0, len(names) - 1)]
    raise ValueError(specs.unknown("seat", seat, map(str, names)))


def single_seat_env(
    game_or_env: Any,
    *,
    opponents: AgentsLike = "apla",
    seat: Any = 0,
    max_cycles: int | None = None,
    observation: str | None = None,
    render_mode: str | None = None,
    **game_arguments: Any,
) -> SingleSeatEnv:
    """One seat of a game, or of any env that `play` takes, as a Gymnasium env.

    The opponents keep learning across episodes; ``reset(seed=...)`` starts them afresh. The
    episode ends when the seat leaves it, and is then truncated for opponents that are still in.
    Where players take turns, a step plays on to the seat's next turn, and sums its rewards.

    Args:
        game_or_env: A game in any form, or an env that nothing else steps.
        opponents: As for `make_agents`, for the other seats. Ready agents are templates: they are
            copied onto new random streams, and stay unchanged.
        seat: The name of the caller's seat, or its index in ``possible_agents``.
        max_cycles: As in `parallel_env`; 1000 if None. Only for a game, like all that follow.
        observation: As in `parallel_env`; ``"none"`` if None.
        render_mode: As in `parallel_env`.
        game_arguments: As in `parallel_env`.
    """
    options = {"max_cycles": max_cycles, "observation": observation, "render_mode": render_mode}
    arguments: dict[str, Any] = {k: v for k, v in options.items() if v is not None} | game_arguments
    if is_env(game_or_env):
        for key in arguments:
            raise ValueError(f"{key} cannot be set on a ready env; pass it where the env is made")
        return SingleSeatEnv(game_or_env, opponents, seat)
    if render_mode not in (None, *GameEnv._RENDER_MODES):
        # Stable-Baselines3 first asks for "rgb_array", and does without only after a TypeError.
        raise specs.ArgumentError(specs.unknown("render_mode", render_mode, GameEnv._RENDER_MODES))
    return SingleSeatEnv(parallel_env(game_or_env, **arguments), opponents, seat)
