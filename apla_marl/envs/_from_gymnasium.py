"""A Gymnasium env, with one agent or a tuple of them, behind the parallel API."""

import reprlib
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from apla_marl.agents.internal import action_spaces, has_tuple_form


class FromGymnasium:
    """Its players are called ``player_0``, ..."""

    def __init__(self, env: Any) -> None:
        self._env, self._is_tuple = env, has_tuple_form(env)
        self._spaces = action_spaces(env)
        self.possible_agents = list(self._spaces)
        self.agents: list[str] = []

    def action_space(self, name: str) -> Any:
        return self._spaces[name]

    def observation_space(self, name: str) -> Any:
        space = self._env.observation_space
        return space[self.possible_agents.index(name)] if self._is_tuple else space

    def reset(self, seed: int | None = None, options: Any = None) -> tuple[Any, Any]:
        observation, info = self._env.reset(seed=seed, options=options)
        self.agents = self.possible_agents[:]
        return self._each("observation", observation), self._infos(info)

    def step(self, actions: Mapping[str, Any]) -> tuple[Any, ...]:
        joint = tuple(actions[name] for name in self.possible_agents)
        observation, *others, info = self._env.step(joint if self._is_tuple else joint[0])
        rewards, terminations, truncations = map(
            self._each_or_all, ("reward", "flag", "flag"), others
        )
        if all(terminations[name] or truncations[name] for name in self.agents):
            self.agents = []
        return (
            self._each("observation", observation),
            rewards,
            terminations,
            truncations,
            self._infos(info),
        )

    def _each(self, what: str, given: Any) -> dict[str, Any]:
        given = given if self._is_tuple else [given]
        is_list = isinstance(given, Sequence) or np.ndim(given) > 0
        if not is_list or len(given) != len(self.possible_agents):
            raise ValueError(
                f"the env has {len(self.possible_agents)} agents, and must give a tuple or list "
                f"with one {what} for each, not {reprlib.repr(given)}"
            )
        return dict(zip(self.possible_agents, given, strict=True))

    def _each_or_all(self, what: str, given: Any) -> dict[str, Any]:
        if self._is_tuple and not isinstance(given, Sequence) and np.size(given) == 1:
            return dict.fromkeys(self.possible_agents, given)
        return self._each(what, given)

    def _infos(self, info: Any) -> dict[str, Any]:
        if self._is_tuple and isinstance(info, Sequence):
            return self._each("info", info)
        if not self._is_tuple or info.get("action_mask") is None:
            return dict.fromkeys(self.possible_agents, info)
        masks = self._each("action_mask", info["action_mask"])
        return {name: {**info, "action_mask": mask} for name, mask in masks.items()}
