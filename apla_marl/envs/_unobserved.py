"""What an engine needs of a game's env, without the cost of a space for every player."""

from typing import NamedTuple

import numpy as np

from apla_marl.envs._make import env_of
from apla_marl.envs._parallel import CONSTANT, GameEnv
from apla_marl.games import Game
from apla_marl.games.internal import AnyGame


class Unobserved(NamedTuple):
    """Stands in for the env of a repeated game without observations, which has one state."""

    game: Game

    def _count_states(self) -> int:
        return 1

    def _first_state(self) -> int:
        return 0

    def _observation_in(self, state: int, player: int) -> np.ndarray:
        return CONSTANT.copy()


Observed = GameEnv | Unobserved


def observed(game: AnyGame, observation: str) -> Observed:
    """The game with its states, and what players observe in each."""
    if isinstance(game, Game) and observation == "none":
        return Unobserved(game)
    return env_of(game, 1, observation)
