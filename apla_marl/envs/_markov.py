"""A Markov game as a PettingZoo ``ParallelEnv``."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from gymnasium.spaces import Box, Dict, Discrete

from apla_marl.envs._parallel import GameEnv, Observation
from apla_marl.games import Game, MarkovGame
from apla_marl.games.internal import Profile, play_stage


class StageActions(Discrete):
    """Without a mask it samples from the actions of the current state, as PettingZoo's tests do."""

    available: int

    def sample(self, mask: Any = None, *others: Any, **options: Any) -> Any:
        if mask is None and all(own is None for own in (*others, *options.values())):
            mask = (np.arange(self.n) < self.available).astype(np.int8)
        return super().sample(mask, *others, **options)


class MarkovGameEnv(GameEnv):
    """One round per step, until the game ends the episode or `max_cycles` truncates it."""

    _game: MarkovGame

    def __init__(self, game: MarkovGame, max_cycles: int, render_mode: str | None) -> None:
        super().__init__(game, max_cycles, render_mode)
        self._has_masks = bool((game._flat.counts != game.action_counts).any())
        # A slot for every state, and then one for "the episode has ended".
        self.state_space = Box(0.0, 1.0, (game.num_states + 1,), np.float32)
        self.observation_spaces = {
            name: Dict(observation=self.state_space, action_mask=Box(0, 1, (count,), np.int8))
            if self._has_masks
            else self.state_space
            for name, count in self._counts.items()
        }
        if self._has_masks:
            self.action_spaces = {name: StageActions(n) for name, n in self._counts.items()}
        self._last_state = game.start
        self._move_to(game.start)

    def state(self) -> Observation:
        """The state, one-hot."""
        return self._one_hot(self._state)

    def _start(self) -> None:
        self._move_to(self._game.start)

    def _play(self, profile: Profile) -> bool:
        for name, action in zip(self._counts, profile, strict=True):
            self._check_action(name, action)
        assert self._rng is not None
        rewards = [0.0] * len(profile)
        following = play_stage(self._game._flat, self._state, profile, rewards, self._rng)
        self._last_rewards = dict(zip(self._counts, map(float, rewards), strict=True))
        self._last_state = self._state
        self._move_to(following)
        return following == self._game.num_states

    def _move_to(self, state: int) -> None:
        self._state = state
        if self._has_masks:
            for player, space in enumerate(self.action_spaces.values()):
                space.available = self._available(state, player)

    def _available(self, state: int, player: int) -> int:
        stages = self._game.stages
        return (stages[state] if state < len(stages) else self._game).action_counts[player]

    def _check_action(self, agent: str, action: Any) -> None:
        super()._check_action(agent, action)
        if self._has_masks and action >= self.action_spaces[agent].available:
            raise ValueError(
                f"{agent} has no action {action} in state {self._state}; keep to the observation's "
                "action_mask"
            )

    def _observations(self) -> dict[str, Any]:
        return {name: self._observation_in(self._state, k) for k, name in enumerate(self._counts)}

    def _count_states(self) -> int:
        return self._game.num_states

    def _first_state(self) -> int:
        return self._game.start

    def _observation_in(self, state: int, player: int) -> Observation | Mapping[str, Any]:
        if not self._has_masks:
            return self._one_hot(state)
        mask = np.zeros(self._game.action_counts[player], np.int8)
        mask[: self._available(state, player)] = 1
        return {"observation": self._one_hot(state), "action_mask": mask}

    def _one_hot(self, state: int) -> Observation:
        seen = np.zeros(self.state_space.shape, np.float32)
        seen[state] = 1.0
        return seen

    def _last_round(self) -> tuple[str, Game]:
        return f" in state {self._last_state}", self._game.stages[self._last_state]
