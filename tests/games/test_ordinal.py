"""The 78 strictly ordinal 2x2 games."""

import collections
import itertools

import numpy as np
import pytest

from apla_marl import games

GAMES = [games.make("ordinal", number=number) for number in range(1, 79)]


def forms(game):
    """All that swapping rows, columns and players leads to, as the cells in reading order."""
    found = {tuple(tuple(game.payoff(profile)) for profile in np.ndindex(2, 2))}
    for _ in range(4):
        for a, b, c, d in list(found):
            found |= {(c, d, a, b), (b, a, d, c), (a[::-1], c[::-1], b[::-1], d[::-1])}
    return found


def test_each_of_the_576_tables_is_a_form_of_exactly_one():
    rankings = list(itertools.permutations([1, 2, 3, 4]))
    tables = [tuple(zip(*pair, strict=True)) for pair in itertools.product(rankings, repeat=2)]
    assert sorted(form for game in GAMES for form in forms(game)) == sorted(tables)


def test_they_are_numbered_by_their_greatest_forms():
    flat = [tuple(game.payoffs.ravel()) for game in GAMES]
    assert flat == sorted(flat, reverse=True)
    assert flat == [max(tuple(np.transpose(own).ravel()) for own in forms(game)) for game in GAMES]


def test_they_have_the_known_counts():
    equilibria = collections.Counter(len(games.analyze(game).pure_nash) for game in GAMES)
    assert equilibria == {0: 9, 1: 57, 2: 12}
    assert sum(len(forms(game)) == 4 for game in GAMES) == 12  # The symmetric ones.
    assert sum((game.payoffs.sum(axis=0) == 8).any() for game in GAMES) == 21  # No conflict.


@pytest.mark.parametrize("number", [0, 79, 1.5, "first"])
def test_another_number_is_refused(number):
    with pytest.raises(ValueError, match="number must be a whole number from 1 to 78"):
        games.make("ordinal", number=number)
