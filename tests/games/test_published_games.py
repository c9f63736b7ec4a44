import numpy as np
import pytest

from apla_marl import games
from apla_marl.games._catalog.bertrand import best_price
from apla_marl.games._lottery import outcomes_of


def cells(game):
    """Each profile's equally likely payoffs, in the table's order."""
    outcomes, chances = outcomes_of(game._source)
    assert set(chances) == {1 / len(chances)}
    assert (outcomes[:, 0] == outcomes[:, 1]).all()
    columns = outcomes[:, 0].reshape(len(chances), -1).T
    return " ".join("/".join(f"{x:g}" for x in dict.fromkeys(own)) for own in columns)


def moves(transitions):
    rows = transitions.reshape(-1, transitions.shape[-1])
    names = [*map(str, range(rows.shape[1] - 1)), "end"]
    found = [
        "/".join(names[s] + f"@{row[s]:g}" * int(row[s] < 1) for s in np.flatnonzero(row))
        for row in rows
    ]
    return found[0] if len(set(found)) == 1 else " ".join(found)


GRADIENT, T = ["1 2 2 3", "4 5 5 6", "7 8 8 9", "10 11 11 12", *["end"] * 9], "1 2 2 2 3 3 2 3 4"
NOTHING, LOW, MIDDLE = " ".join("0" * 9), "1/-1 2/0 2/0 4/0", "1@0.3/2@0.7"
# The optimal value at a discount of 0.9, and each state's payoffs and moves.
MARKOV = {
    "boutilier": (
        29.889,
        [f"{x} {x} {x} {x}" for x in (0, 0, 0, 10, -10, 5)],
        ["1 1 2 2", "3 4 4 3", "5", "0", "0", "0"],
    ),
    "common_interest": (
        9.24,
        ["0.5 0.6 0.6 0.7", "0 1 0.5 0"],
        ["0@0.1/1@0.9 " * 3 + "0@0.9/1@0.1"] * 2,
    ),
    "heaven_and_hell": (
        100,
        ["20 10 10 15", "0 -10 -10 -5", "10 0 0 5", "-10 -20 -20 -15"],
        ["1 0 0 2", "3 0 0 1", "3 0 0 2", "3 2 2 1"],
    ),
    "gradient_1": (
        24.3,
        ["0 1 1 2", "0 1 1 2", "1 2 2 3", "2 4 4 8"]
        + [f"{v} 0 0 {v}" for v in (30, 3, 4, 5, 6, 7, 8, 9, 10)],
        GRADIENT,
    ),
    "gradient_2": (
        24.3,
        [LOW, LOW, "2/0 4/0 4/0 8/0", "4/0 8/0 8/0 16/0", "32/28 32/-32 32/-32 32/28"]
        + [f"{2 * v}/0 {v}/-{v} {v}/-{v} {2 * v}/0" for v in (3, 4, 5, 6, 7, 8, 9, 10)],
        GRADIENT,
    ),
    "overgeneralization_1": (
        4.5,
        [NOTHING, "5 0 0 5", "0 0 0 0", "3 0 0 3", "4 0 0 4"],
        [T, *["end"] * 4],
    ),
    "overgeneralization_2": (
        12.2,
        [f"{x} 0 0 0 {x - 2} {x - 2} 0 {x - 2} {x - 1}" for x in (5, 8, 5, 6, 7)],
        [T, *["end"] * 4],
    ),
    "overgeneralization_3": (
        4.5,
        [NOTHING, "10 0 0 10", "0 0 0 0"],
        [f"1@0.5/2@0.5 2 2 2 {MIDDLE} {MIDDLE} 2 {MIDDLE} 1@0.4/2@0.6", "end", "end"],
    ),
}


@pytest.mark.parametrize("name", MARKOV)
def test_a_markov_game_has_its_published_tables_and_optimal_value(name):
    game, (value, payoffs, following) = games.make(name), MARKOV[name]
    assert game.optimal_value(0.9) == pytest.approx(value, abs=5e-4)
    assert list(map(cells, game.stages)) == payoffs
    assert list(map(moves, game.transitions)) == following
    assert (game.is_team, game.start) == (True, 0)


@pytest.mark.parametrize(
    ("name", "best", "payoffs"),
    [
        ("climbing", 11, "11 -30 0 -30 7 6 0 0 5"),
        ("penalty(penalty=-10)", 10, "-10 0 10 0 2 0 10 0 -10"),
        ("climbing_partly_stochastic", 11, "11 -30 0 -30 14/0 6 0 0 5"),
        ("climbing_stochastic", 11, "10/12 5/-65 8/-8 5/-65 14/0 12/0 5/-5 5/-5 10/0"),
    ],
)
def test_a_repeated_game_has_its_published_table_and_best_payoff(name, best, payoffs):
    game = games.make(name)
    assert (cells(game), game.payoffs.max()) == (payoffs, best)


def profits(prices):
    weights = np.exp((2 - np.array(prices)) / 0.25)
    return (np.array(prices) - 1) * weights / (1 + weights.sum())


def test_two_firms_have_the_published_prices_and_profits():
    nash, monopoly = best_price(2, owned=1), best_price(2, owned=2)
    found = nash, profits([nash] * 2)[0], monopoly, profits([monopoly] * 2)[0]
    assert found == pytest.approx((1.472927, 0.222927, 1.924981, 0.337490), abs=1e-6)
    game = games.make("bertrand", prices=13)  # Then both prices are on the grid.
    assert game.payoff((1, 1)) + game.payoff((11, 11)) == pytest.approx(
        [0.222927] * 2 + [0.337490] * 2, abs=1e-6
    )
    assert games.make("bertrand").action_names[1][::7] == ("1.428", "1.699", "1.970")


@pytest.mark.parametrize("players", [2, 3, 10, 10_000])
def test_no_firm_gains_at_the_nash_price_and_no_cartel_at_the_monopoly_price(players):
    nash, monopoly = best_price(players, owned=1), best_price(players, owned=players)
    for change in (-1e-4, 1e-4):
        assert profits([nash + change] + [nash] * (players - 1))[0] < profits([nash] * players)[0]
        assert profits([monopoly + change] * players)[0] < profits([monopoly] * players)[0]


def test_the_finest_prices_have_different_names():
    assert len(set(games.make("bertrand", prices=65_536).action_names[0])) == 65_536
