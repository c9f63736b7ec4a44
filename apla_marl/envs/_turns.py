"""Adapts other people's envs to the one form that `play` and the single-seat env drive.

It is the parallel API, with two changes. `agents` names only those who act next. And a step gives
a reward only to those who act next or have left: all that they have got since their last move.
"""

import reprlib
import warnings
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


def opening_rewards(env: Any) -> Mapping[Any, float]:
    """What the adapted env has paid in its last ``reset``, such as a blind in poker."""
    return env.opening_rewards if isinstance(env, Turns) else {}


class Turns:
    """What the adapters have in common."""

    def __init__(self, env: Any) -> None:
        self.env = env
        self.agents: list[Any] = []
        self.mask_readers: set[Any] = set()
        self.actions = {name: action_range(own) for name, own in action_spaces(env).items()}
        self.opening_rewards: dict[Any, float] = {}  # What `reset` has no place to return.
        self._have_moved: set[Any] = set()
        self._owed: dict[Any, float] = {}  # What players have got while they waited.
        self._seeds: np.random.Generator | None = None
        self._drops_its_stream = False

    def _reset(self, seed: int | None, options: Any) -> Any:
        """A reset without a seed should continue the env's stream, or a seed repeats one episode.

        Some envs, such as Shimmy's, make a new generator instead. They get a seed every time.
        """
        if seed is not None:
            self._seeds = np.random.default_rng([seed, 1])
        elif self._seeds is not None:
            if not self._drops_its_stream:
                before, first = _stream_of(self.env), self.env.reset(seed=None, options=options)
                if before is None or before is _stream_of(self.env):
                    return first
                self._drops_its_stream = True
            seed = int(self._seeds.integers(2**31))
        return self.env.reset(seed=seed, options=options)

    def _clear(self) -> None:
        self.agents = []
        self._owed.clear()
        self._have_moved.clear()

    def _owe(self, name: Any, reward: Any) -> None:
        self._owed[name] = self._owed.get(name, 0.0) + _number(reward, name)

    def _can_move(self, name: Any, observation: Any, info: Any) -> bool:
        actions = self.actions.get(name)
        return actions is None or can_move(_with_mask(observation, info), actions)

    def _report(self, outcome: Outcome, name: Any, *own: Any) -> None:
        """Add a player's observation, reward, flags and info. One who never moved ends nothing."""
        observation, terminated, truncated, info = own
        if name not in self.actions:
            raise ValueError(f"the env has a player {name!r}, who is not in its possible_agents")
        has_moved = name in self._have_moved
        shown = _with_mask(observation, info) if name in self.mask_readers else observation
        outcome[0][name], outcome[1][name] = shown, self._owed.pop(name, 0.0)
        outcome[2][name] = has_moved and bool(terminated)
        outcome[3][name], outcome[4][name] = has_moved and bool(truncated), info
        if terminated or truncated:
            self._have_moved.discard(name)


class AECTurns(Turns):
    """One move a step. A player whose mask is all zeros passes."""

    def __init__(self, env: Any) -> None:
        super().__init__(env)
        is_shimmy = any(own.__module__.startswith("shimmy.") for own in type(env.unwrapped).__mro__)
        self._watches_shimmy = is_shimmy and hasattr(env.unwrapped, "game_type")

    def reset(self, seed: int | None = None, options: Any = None) -> tuple[Any, Any]:
        self._reset(seed, options)
        return self.begin()

    def begin(self) -> tuple[Any, Any]:
        """Take up an episode that has just been reset."""
        self._clear()
        observations, self.opening_rewards, *_, infos = self.next_turn()
        return observations, infos

    def step(self, actions: Mapping[Any, Any]) -> Outcome:
        self.env.step(actions[self.agents[0]])
        return self.next_turn()

    def next_turn(self) -> Outcome:
        """After a move: step those who are finished or wait, up to the next who has to move."""
        env, outcome, passes = self.env, _empty(), 0
        if self._watches_shimmy and (fault := _shimmys_fault(env.unwrapped)):
            self._watches_shimmy = False
            warnings.warn(f"Shimmy {fault}, so the returns are not the game's own", stacklevel=2)
        final: dict[Any, float] = {}
        self._have_moved.update(self.agents)
        self.agents = []
        while env.agents and not self.agents:
            name = env.agent_selection
            observation, reward, terminated, truncated, info = env.last()
            self._owe(name, final.get(name, reward))
            if terminated or truncated:
                self._report(outcome, name, observation, terminated, truncated, info)
                final = self._dismiss() | final
            elif self._can_move(name, observation, info):
                self._report(outcome, name, observation, False, False, info)
                self.agents = [name]
            elif (passes := passes + 1) > _MAX_IDLE_STEPS:
                raise _stuck()
            else:
                env.step(self.actions[name][0])
        for name in self._have_moved.difference(env.agents):
            raise ValueError(
                f"the env removed {name} before last() gave the reward for its move; set its "
                "termination or truncation, and remove it when it steps with None"
            )
        return outcome

    def _dismiss(self) -> dict[Any, float]:
        """Step a finished player. Gives what other finished ones were due, if that paid them twice.

        An env should clear its rewards in such a step. Shimmy's add the last move's again, so that
        the second player of tic-tac-toe would win or lose 2.
        """
        env = self.env

        def accounts() -> dict[Any, tuple[float, float]]:
            paid, due = env.rewards, getattr(env, "_cumulative_rewards", {})
            return {
                name: (_number(paid[name], name), _number(due[name], name))
                for name in paid.keys() & due.keys()
                if env.terminations.get(name) or env.truncations.get(name)
            }

        before = accounts()
        env.step(None)
        after = accounts()
        return {
            name: due
            for name, (paid, due) in before.items()
            if paid and after.get(name) == (paid, due + paid)
        }


class ParallelTurns(Turns):
    """A player waits while its mask is all zeros, or while another is the active one."""

    def __init__(self, env: Any) -> None:
        super().__init__(env)
        self._turn_keeper = turn_keeper(env)

    def reset(self, seed: int | None = None, options: Any = None) -> tuple[Any, Any]:
        self._clear()
        observations, infos = self._reset(seed, options)
        outcome = _empty()
        self._settle(outcome, observations, {}, {}, infos or {})
        if self.env.agents and not self.agents:
            outcome = self.step({})
        self.opening_rewards = outcome[1]
        return outcome[0], outcome[4]

    def step(self, actions: Mapping[Any, Any]) -> Outcome:
        env, outcome = self.env, _empty()
        self._have_moved.update(actions)
        for _ in range(_MAX_IDLE_STEPS):
            # In the env's own order, since some envs read the values and not the names.
            every = {
                name: actions[name] if name in actions else self.actions[name][0]
                for name in env.agents
            }
            observations, rewards, terminations, truncations, infos = env.step(every)
            for name in actions.keys() - rewards.keys():
                raise ValueError(f"the env gave {name} no reward for its move; give it 0 or more")
            for name, reward in rewards.items():
                self._owe(name, reward)
            self._settle(outcome, observations, terminations, truncations, infos)
            if self.agents or not env.agents:
                return outcome
            actions = {}
        raise _stuck()

    def _settle(
        self, outcome: Outcome, observations: Any, ended: Any, cut: Any, infos: Any
    ) -> None:
        present, self.agents = self.env.agents, []
        for name in dict.fromkeys([*self._owed, *present]):
            observation, info = observations.get(name), infos.get(name, {})
            terminated, truncated = ended.get(name), cut.get(name)
            if not (terminated or truncated or name in present):  # It has left without a flag.
                terminated, truncated = observation is None, observation is not None
            if not (terminated or truncated):
                if not self._is_to_move(name, observation, info):
                    continue
                self.agents.append(name)
            if name in outcome[1]:  # It left in an earlier step of those that nobody could move in.
                outcome[1][name] += self._owed.pop(name, 0.0)
            else:
                self._report(outcome, name, observation, terminated, truncated, info)

    def _is_to_move(self, name: Any, observation: Any, info: Any) -> bool:
        if self._turn_keeper is not None:  # Its infos lack the active agent after a reset.
            if name != self._turn_keeper.agent_selection:
                return False
        elif isinstance(info, Mapping) and info.get("active_agent", name) != name:
            return False
        return self._can_move(name, observation, info)


def _shimmys_fault(env: Any) -> str | None:
    """What its wrapper of an OpenSpiel game has just got wrong, beyond our means to correct."""
    if getattr(env, "simultaneous_actions", None) and any(env.rewards.values()):
        return "pays the last step's rewards again while it collects simultaneous moves"
    if any(env.truncations.values()) and not env.game_state.is_terminal():
        return "has cut the game off before its end"
    return None


def _stuck() -> ValueError:
    return ValueError(
        f"no player could move for {_MAX_IDLE_STEPS:,} steps; an action_mask must allow at "
        "least one action when it is the player's turn"
    )


def _stream_of(env: Any) -> Any:
    return getattr(getattr(env, "unwrapped", env), "__dict__", {}).get("np_random")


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
            f"the reward of {name} must be one number, not {reprlib.repr(reward)}; wrap the "
            "env to give one, or if a Gymnasium env has several agents, set its n_agents"
        ) from None
