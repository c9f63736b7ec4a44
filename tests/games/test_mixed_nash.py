import itertools
import subprocess
import sys
import warnings
from fractions import Fraction

import numpy as np
import pytest

from apla_marl import Game, games
from apla_marl.games import _polytope

INFINITE = "degenerate and has infinitely many"


def listed(game, **options):
    """Each equilibrium as one row, or None if there are infinitely many."""
    try:
        return sorted([*x, *y] for x, y in games.analyze(game, **options).mixed_nash)
    except ValueError as error:
        if INFINITE not in str(error):
            raise
        return None


def solved(rows):
    """The one solution of these equations, each with its right side last, or None."""
    for k in range(len(rows)):
        rows[k:] = sorted(rows[k:], key=lambda row: not row[k])
        if not rows[k][k]:
            return None
        pivot = [Fraction(own) / rows[k][k] for own in rows[k]]
        rows = [[a - row[k] * b for a, b in zip(row, pivot, strict=True)] for row in rows]
        rows[k] = pivot
    return [row[-1] for row in rows]


def corners(table):
    """Each mixture of columns at which enough is zero or tied, with the best rows against it."""
    table, count = [[*map(Fraction, row)] for row in table.tolist()], table.shape[1]
    conditions = [[*row, -1, 0] for row in table] + np.eye(count, count + 2, dtype=int).tolist()
    found = {}
    for chosen in itertools.combinations(conditions, count):
        if (solution := solved([*chosen, [1] * count + [0, 1]])) and min(solution[:-1]) >= 0:
            *mixture, value = solution
            pays = [np.dot(row, mixture) for row in table]
            if max(pays) == value:
                found[tuple(mixture)] = [own == value for own in pays]
    return found


def by_brute_force(game):
    xs, ys = corners(game.payoffs[1].T), corners(game.payoffs[0])
    pairs = [
        (x, y)
        for x, y in itertools.product(xs, ys)
        if all(best or not chance for chance, best in zip(x + y, ys[y] + xs[x], strict=True))
    ]
    if any(len(set(own)) < len(pairs) for own in zip(*pairs, strict=True)):
        return None
    return sorted([*map(float, x + y)] for x, y in pairs)


def games_with_ties(count, seed=0):
    rng = np.random.default_rng(seed)
    for _ in range(count):
        shape = rng.choice([1, 2, 3, 4], size=2, p=[0.05, 0.25, 0.5, 0.2])
        first, second = rng.integers(rng.choice([3, 5, 8]), size=(2, *shape))
        yield Game([first, [second, first, -first][rng.integers(3)]])


def test_games_with_ties_get_the_whole_list_or_are_said_to_have_infinitely_many():
    answers = [(listed(game), by_brute_force(game)) for game in games_with_ties(120)]
    assert [ours for ours, _ in answers] == [exact for _, exact in answers]
    assert 20 < sum(ours is None for ours, _ in answers) < 100
    assert any(ours and len(ours) % 2 == 0 for ours, _ in answers)  # Only ties allow that.


def test_random_games_equal_quantecons():
    with warnings.catch_warnings(action="ignore"):
        theory = pytest.importorskip("quantecon.game_theory")
    rng, most = np.random.default_rng(0), 0
    for shape in [(2, 2), (2, 7), (6, 3), (4, 5), (7, 6), (3, 20), (8, 7)] * 3:
        payoffs = rng.normal(size=shape) + rng.normal(size=(2, *shape))
        theirs = theory.vertex_enumeration(theory.NormalFormGame(np.stack(payoffs, axis=-1)))
        ours = np.array(listed(Game(payoffs)))
        assert len(ours) == len(theirs)
        for pair in theirs:
            assert abs(ours - np.concatenate(pair)).max(axis=1).min() < 1e-9
        most = max(most, len(ours))
    assert most > 8


@pytest.mark.parametrize(
    ("name", "count"),
    [
        ("matching_pennies", 1),
        ("prisoners_dilemma", 1),
        ("rock_paper_scissors", 1),
        ("stag_hunt(noise=2)", 3),
        ("climbing", 3),
        ("climbing_stochastic", 3),
        ("penalty", 5),
        ("penalty(penalty=-10)", 6),
        ("penalty(penalty=-1e300)", 5),
        ("pure_coordination(actions=4)", 15),
    ],
)
def test_catalog_games_list_their_pure_equilibria_first(name, count):
    analysis = games.analyze(name)
    assert listed(name) == by_brute_force(analysis.game)
    assert len(analysis.mixed_nash) == count
    first = analysis.mixed_nash[: len(analysis.pure_nash)]
    assert [tuple(own.tolist().index(1) for own in pair) for pair in first] == analysis.pure_nash
    assert max(games.exploitability(name, pair) for pair in analysis.mixed_nash) < 1e-14


@pytest.mark.parametrize(
    ("scale", "shift"),
    [(1e300, 0), (1e-300, 0), (2e307, 0), (5e-324, 0), (1, 1e15), (0.1, 0.7), (1 / 3, -1e6)],
)
def test_a_players_unit_and_level_change_nothing_even_with_ties(scale, shift):
    for game in [games.make("penalty(penalty=-10)"), *games_with_ties(15, seed=1)]:
        first, second = game.payoffs / (1 if scale < 1e307 else 2)
        assert listed(Game([first * scale + shift, second])) == listed(game)
        assert listed(Game([first, second * scale + shift])) == listed(game)


def test_payoffs_of_very_different_sizes_in_one_table_lose_no_equilibrium():
    rng = np.random.default_rng(0)
    for reach in [5, 10, 20, 200] * 3:
        game = Game(rng.normal(size=(2, 3, 4)) * 10.0 ** rng.integers(-reach, reach, (2, 3, 4)))
        assert listed(game) == by_brute_force(game)


def test_a_near_tie_is_no_tie():
    assert len(listed(Game.common([[1, 0], [0, 1e-30]]))) == 3
    assert len(listed(Game.common([[0.1 + 0.2, 0.3], [0.3, 1]]))) == 3
    assert len(listed("penalty(penalty=-9.99999999999)")) == 7
    assert len(listed("penalty(penalty=-10.00000000001)")) == 5


def test_a_list_that_hangs_on_rounding_comes_with_a_warning():
    # Any mixtures that make a factor 0 would be an equilibrium, if products were exact.
    game = Game.zero_sum(np.outer([2**0.5, -(3**0.5), 5**0.5], [np.pi, -np.e, -(7**0.5)]))
    with pytest.warns(UserWarning, match="degenerate but for the last digits") as caught:
        assert listed(game) == by_brute_force(game)
    assert caught[0].filename == __file__


@pytest.mark.parametrize("fault", ["loses", "invents", "gives nothing"])
def test_the_list_is_right_whatever_the_library_gets_wrong(fault, monkeypatch):
    def faulty(matrix, nudges, proposed=_polytope._proposed):
        if fault == "invents":
            return list(itertools.combinations(range(sum(matrix.shape)), matrix.shape[1]))
        return proposed(matrix, nudges)[::2] if fault == "loses" else []

    cases = [*games_with_ties(25, seed=2), "pure_coordination(actions=5)", "penalty(penalty=-10)"]
    expected = list(map(listed, cases))
    monkeypatch.setattr(_polytope, "_proposed", faulty)
    assert list(map(listed, cases)) == expected


def test_the_library_finds_every_vertex_of_an_ordinary_game(monkeypatch):
    monkeypatch.delattr(_polytope, "_other_end")
    assert len(listed("penalty(penalty=-10)")) == 6
    assert len(listed("random(actions=[7, 6], common=True)")) % 2 == 1


def test_infinitely_many_are_shown_by_two_ends():
    safe = Game.zero_sum([[1, -1], [-1, 1], [0, 0]], action_names=[[*"HTS"], [*"ht"]])
    with pytest.raises(ValueError, match=INFINITE) as caught:
        _ = games.analyze(safe).mixed_nash
    assert "(S, {h: 0.5, t: 0.5}) and ({H: 0.5, T: 0.5}, {h: 0.5, t: 0.5})" in str(caught.value)
    assert listed(Game.common(np.zeros((300, 200)))) is None


def test_a_player_with_one_action_leaves_the_choice_to_the_other():
    assert listed(Game([[[5, 5, 0]], [[1, 2, 1]]])) == [[1, 0, 1, 0]]
    assert listed(Game([[[1], [2], [2]], [[0], [1], [2]]])) is None
    assert listed(Game([[[0]], [[0]]])) == [[1, 1]]


def test_dominated_actions_do_not_count_towards_the_limit():
    found = games.analyze("bertrand(prices=40)")
    assert len(found.mixed_nash) > len(found.pure_nash) > 0
    assert max(games.exploitability(found.game, pair) for pair in found.mixed_nash) < 1e-15


@pytest.mark.parametrize(
    ("game", "message"),
    [
        ("pure_coordination(actions=13)", "too large.*13 x 13.*12 x 12"),
        ("random(actions=[500, 700])", "too large"),
        (Game.common(np.diag(np.logspace(-300, 300, 12))), "such different sizes"),
        (Game.zero_sum(np.outer([1, -1], np.arange(-100, 100))), "so many ties"),
        ("stag_hunt(players=3)", "for two players.*has 3"),
        (Game([[1, 2]]), "for two players.*has 1"),
        ("boutilier", r"only state by state; use .stages\[state\].mixed_nash"),
    ],
)
def test_what_cannot_be_listed_is_refused(game, message):
    with pytest.raises(ValueError, match=message):
        _ = games.analyze(game).mixed_nash


def test_a_tolerance_leaves_the_list_exact():
    assert listed("stag_hunt", tolerance=10) == listed("stag_hunt")


def test_the_library_is_loaded_only_when_asked_for():
    source = """
import sys, apla_marl
analysis = apla_marl.games.analyze("stag_hunt")
print(analysis.pure_nash and "nashpy" in sys.modules)
print(analysis.mixed_nash and "nashpy" in sys.modules)
"""
    done = subprocess.run([sys.executable, "-c", source], capture_output=True, text=True)
    assert done.stdout.split() == ["False", "True"], done.stderr
