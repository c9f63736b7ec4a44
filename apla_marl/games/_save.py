"""Writes whatever a user gives for a game to a file."""

import os

from apla_marl.games._formats import write
from apla_marl.games._make import GameLike, make


def save(game: GameLike, path: str | os.PathLike[str]) -> None:
    """Write a game so that `load` gives back exactly its payoffs, action names, noise and chances.

    What the format cannot hold raises a ValueError, and a failure of the file system an OSError.
    Either way, a file that was there stays as it was.
    """
    write(make(game), path)
