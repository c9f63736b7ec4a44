"""Adapts other people's envs to the one form that `play` and the single-seat env drive.

It is the parallel API, with two changes. `agents` names only those who act next. And a step gives
a reward only to those who act next or have left: all that they have got since their last move.
"""

import reprlib
from collections.abc import Mapping
from typing import Any

import gymnasium
import numpy as np
from pettingzoo import AECEnv

from apla_marl.agents.internal import action_spaces, is_env, turn_keeper
from apla_marl.envs._aec import RepeatedGameAEC
from apla_marl.envs._from_gymnasium import FromGymnasium
from apla_marl.envs._parallel import GameEnv
from apla_marl.rules.internal import Masked, action_range, can_move

Outcome = tuple[dict[Any, Any], dict[Any, float], dict[Any, bool], dict[Any, bool], dict[Any, Any]]
_MAX_IDLE_STEPS = 10_000


def adapted(env: Any) -> Any:
    """Our own envs have the form already."""
    if not is_env(env):
        advice = "call it" if callable(env) else "use parallel_env(game), or simulate(game, ...)"
        raise ValueError(
            "env must be a PettingZoo ParallelEnv or AECEnv with possible_agents, or a Gymnasium "
            f"env, not a {type(env).__name__}; {advice}"
        )
    if isinstance(env, GameEnv | RepeatedGameAEC):
        return env if isinstance(env, GameEnv) else env.env
    if isinstance(env, gymnasium.Env):
        return ParallelTurns(FromGymnasium(env))
    return AECTurns(env) if isinstance(env, AECEnv) else ParallelTurns(env)


def show_masks_to(env: Any, agents: Mapping[Any, Any]) -> None:
    """Have the adapted env put a mask from the info into the observations of those who ask."""
    if isinstance(env, Turns):
        env.mask_readers = {name for name in agents if getattr(agents[name], "reads_masks", False)}


class Turns:
    """What the adapters have in common."""

    def __init__(self, env: Any) -> None:
        self.env = env
        self.agents: list[Any] = []
        self.mask_readers: set[Any] = set()
        self._actions = {name: action_range(own) for name, own in action_spaces(env).items()}
        self._have_moved: set[Any] = set()

    def _shown(self, name: Any, observation: Any, info: Any) -> Any:
        return _with_mask(observation, info) if name in self.mask_readers else observation

    def _report(self, outcome: Outcome, name: Any, *own: Any) -> None:
        """Add a player's observation, reward, flags and info. One who never moved ends nothing."""
        observation, reward, terminated, truncated, info = own
        if name not in self._actions:
            raise ValueError(f"the env has a player {name!r}, who is not in its possible_agents")
        has_moved = name in self._have_moved
        outcome[0][name], outcome[1][name] = self._shown(name, observation, info), reward
        outcome[2][name] = has_moved and bool(terminated)
        outcome[3][name], outcome[4][name] = has_moved and bool(truncated), info


class AECTurns(Turns):
    """One move a step."""

    def reset(self, seed: int | None = None, options: Any = None) -> tuple[Any, Any]:
        self.env.reset(seed=seed, options=options)
        return self.begin()

    def begin(self) -> tuple[Any, Any]:
        """Take up an episode that has just been reset."""
        self._have_moved.clear()
        observations, *_, infos = self.next_turn()
        return observations, infos

    def step(self, actions: Mapping[Any, Any]) -> Outcome:
        self.env.step(actions[self.agents[0]])
        return self.next_turn()

    def next_turn(self) -> Outcome:
        """After a move: step those who are finished, up to the next who has to move."""
        env, outcome = self.env, _empty()
        self._have_moved.update(self.agents)
        self.agents = []
        while env.agents and not self.agents:
            name = env.agent_selection
            observation, reward, terminated, truncated, info = env.last()
            self._report(
                outcome, name, observation, _number(reward, name), terminated, truncated, info
            )
            if terminated or truncated:
                env.step(None)
            else:
                self.agents = [name]
        if not self.agents:
            self._have_moved.clear()
        return outcome


class ParallelTurns(Turns):
    """A player waits while its mask is all zeros, or while another is the active one."""

    def __init__(self, env: Any) -> None:
        super().__init__(env)
        self._turn_keeper = turn_keeper(env)
        self._owed: dict[Any, float] = {}

    def reset(self, seed: int | None = None, options: Any = None) -> tuple[Any, Any]:
        self._owed.clear()
        self._have_moved.clear()
        self.agents = []
        observations, infos = self.env.reset(seed=seed, options=options)
        outcome = _empty()
        self._settle(outcome, observations, {}, {}, infos or {})
        if self.env.agents and not self.agents:
            outcome = self.step({})
        return outcome[0], outcome[4]

    def step(self, actions: Mapping[Any, Any]) -> Outcome:
        env, owed, outcome = self.env, self._owed, _empty()
        self._have_moved.update(actions)
        for _ in range(_MAX_IDLE_STEPS):
            # In the env's own order, since some envs read the values and not the names.
            every = {
                name: actions[name] if name in actions else self._actions[name][0]
                for name in env.agents
            }
            observations, rewards, terminations, truncations, infos = env.step(every)
            for name in actions.keys() - rewards.keys():
                raise ValueError(f"the env gave {name} no reward for its move; give it 0 or more")
            for name, reward in rewards.items():
                owed[name] = owed.get(name, 0.0) + _number(reward, name)
            self._settle(outcome, observations, terminations, truncations, infos)
            if self.agents or not env.agents:
                return outcome
            actions = {}
        raise ValueError(
            f"no player could move for {_MAX_IDLE_STEPS:,} steps; an action_mask must allow at "
            "least one action when it is the player's turn"
        )

    def _settle(
        self, outcome: Outcome, observations: Any, ended: Any, cut: Any, infos: Any
    ) -> None:
        present, self.agents = self.env.agents, []
        for name in dict.fromkeys([*self._owed, *present]):
            observation, info = observations.get(name), infos.get(name, {})
            terminated, truncated = ended.get(name), cut.get(name)
            if not (terminated or truncated or name not in present):
                if not self._is_to_move(name, observation, info):
                    continue
                self.agents.append(name)
            self._report(
                outcome, name, observation, self._owed.pop(name, 0.0), terminated, truncated, info
            )
            if terminated or truncated:
                self._have_moved.discard(name)

    def _is_to_move(self, name: Any, observation: Any, info: Any) -> bool:
        if self._turn_keeper is not None:  # Its infos lack the active agent after a reset.
            return bool(name == self._turn_keeper.agent_selection)
        if isinstance(info, Mapping) and info.get("active_agent", name) != name:
            return False
        return name not in self._actions or can_move(
            _with_mask(observation, info), self._actions[name]
        )


def _empty() -> Outcome:
    return {}, {}, {}, {}, {}


def _with_mask(observation: Any, info: Any) -> Any:
    mask = info.get("action_mask") if isinstance(info, Mapping) else None
    if mask is None or (isinstance(observation, Mapping) and "action_mask" in observation):
        return observation
    return Masked(observation=observation, action_mask=mask)


def _number(reward: Any, name: Any) -> float:
    try:
        return reward if type(reward) is float else float(np.asarray(reward).item())
    except (TypeError, ValueError):
        raise ValueError(
            f"the reward of {name} must be one number, not {reprlib.repr(reward)}; wrap the env "
            "to give one"
        ) from None
