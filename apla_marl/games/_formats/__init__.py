"""Game files."""

import os

from apla_marl.games._game import Game


def load(path: str | os.PathLike[str]) -> Game:
    """Read a game."""
    raise NotImplementedError


def save(game: Game, path: str | os.PathLike[str]) -> None:
    """Write a game."""
    raise NotImplementedError
