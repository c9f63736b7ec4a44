"""The 2x2 games in which each player ranks the four profiles without ties."""

import functools
import itertools

import numpy as np

from apla_marl._checks import whole
from apla_marl.games._game import Game

Ranks = tuple[int, ...]  # Player 0's table row by row, and then player 1's.


def ordinal(number: int = 1) -> Game:
    """One of the 78 strictly ordinal 2x2 games, with payoffs from 1 to 4.

    Games that differ by swapping rows, columns or players count as one. Of these forms, each has
    the one whose ``payoffs.ravel()`` is lexicographically greatest, and they are numbered from the
    greatest down. These numbers are ours, and not those of Rapoport and Guyer.
    """
    every = _every_game()
    return Game(np.reshape(every[whole("number", number, 1, len(every)) - 1], (2, 2, 2)))


@functools.cache
def _every_game() -> list[Ranks]:
    pairs = itertools.product(itertools.permutations(range(1, 5)), repeat=2)
    return sorted({_greatest_form(first + second) for first, second in pairs}, reverse=True)


def _greatest_form(ranks: Ranks) -> Ranks:
    table = np.reshape(ranks, (2, 2, 2))
    return max(
        tuple(seated[:, ::down, ::across].ravel().tolist())
        for seated in (table, table[::-1].transpose(0, 2, 1))
        for down, across in itertools.product((1, -1), repeat=2)
    )
