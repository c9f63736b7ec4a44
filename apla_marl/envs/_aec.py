"""The same env, one agent at a time."""

import operator
from typing import Any

from pettingzoo.utils.conversions import parallel_to_aec_wrapper

from apla_marl.envs._make import parallel_env
from apla_marl.envs._parallel import EpisodeOverError, GameEnv
from apla_marl.games.internal import GameLike


class RepeatedGameAEC(parallel_to_aec_wrapper):
    """PettingZoo's own conversion, except that a bad action is refused when it is given."""

    env: GameEnv

    def __init__(self, parallel: GameEnv) -> None:
        super().__init__(parallel)
        self.agents: list[str] = []
        self._game = parallel.game

    @property
    def game(self) -> Any:
        """The game that is played."""
        return self._game

    @property
    def max_cycles(self) -> int:
        """The number of rounds in an episode. It can be changed at any time."""
        return self.env.max_cycles

    @max_cycles.setter
    def max_cycles(self, value: int) -> None:
        self.env.max_cycles = value

    def step(self, action: Any) -> None:
        """Take the current agent's action; the round is played when the last one is in."""
        if not self.agents:
            raise EpisodeOverError
        if not (self.truncations[self.agent_selection] or self.terminations[self.agent_selection]):
            self.env._check_action(self.agent_selection, action)
            # It is kept until the round is played, and the caller may reuse an array for it.
            action = operator.index(action)
        elif action is not None:
            how = "terminated" if self.terminations[self.agent_selection] else "truncated"
            raise ValueError(f"{self.agent_selection} is {how}, so its action must be None")
        super().step(action)

    def render(self, *_: Any, **__: Any) -> str | None:
        return self.env.render()


def env(
    game: GameLike,
    *,
    max_cycles: int = 1000,
    observation: str = "none",
    render_mode: str | None = None,
    **game_arguments: Any,
) -> RepeatedGameAEC:
    """The AEC form of `parallel_env`. No player sees another's action of the same round."""
    return RepeatedGameAEC(
        parallel_env(
            game,
            max_cycles=max_cycles,
            observation=observation,
            render_mode=render_mode,
            **game_arguments,
        )
    )
