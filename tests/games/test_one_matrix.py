"""Games that are given by one table of payoffs."""

import numpy as np
import pandas as pd
import pytest

from apla_marl import Game, games

MAKERS = [Game.zero_sum, Game.common, Game.symmetric]


def test_zero_sum_pays_the_column_player_the_negative():
    game = Game.zero_sum(
        [[1, -2, 0], [3, 4, 5]], name="duel", action_names=[["U", "D"], ["L", "M", "R"]]
    )
    assert game.payoffs.tolist() == [[[1, -2, 0], [3, 4, 5]], [[-1, 2, 0], [-3, -4, -5]]]
    assert (game.name, game.action_names) == ("duel", (("U", "D"), ("L", "M", "R")))


@pytest.mark.parametrize("dtype", [np.uint8, bool, float])
def test_zero_sum_neither_wraps_around_nor_signs_a_zero(dtype):
    payoffs = Game.zero_sum(np.array([[1, 0]], dtype)).payoffs
    assert payoffs.tobytes() == np.array([[[1.0, 0.0]], [[-1.0, 0.0]]]).tobytes()


@pytest.mark.parametrize("shape", [(3,), (2, 3), (2, 3, 4)])
def test_common_has_a_player_for_each_axis(shape):
    table = np.arange(np.prod(shape)).reshape(shape)
    game = Game.common(table)
    assert game.action_counts == shape
    assert game.payoffs.tolist() == [table.tolist()] * len(shape)


@pytest.mark.parametrize("names", [["stag", "hare"], [["stag", "hare"]] * 2])
def test_symmetric_pays_the_column_player_the_transpose(names):
    game = Game.symmetric([[5, 1], [3, 4]], action_names=names)
    assert game.payoffs.tolist() == [[[5, 1], [3, 4]], [[5, 3], [1, 4]]]
    assert game.action_names == (("stag", "hare"),) * 2


def test_symmetric_matches_columns_to_rows_by_name():
    frame = pd.DataFrame([[2, 3, 1], [5, 6, 4], [8, 9, 7]], index=[*"abc"], columns=[*"bca"])
    named = Game.symmetric(frame.to_numpy(), action_names=[[*"abc"], [*"bca"]])
    for game in (named, Game.symmetric(frame)):
        assert game.payoffs[0].tolist() == game.payoffs[1].T.tolist()
        assert game.payoffs[0].tolist() == [[1, 2, 3], [4, 5, 6], [7, 8, 9]]
        assert game.action_names == (("a", "b", "c"),) * 2


def test_symmetric_matches_other_names_by_position_unless_that_contradicts_one():
    game = Game.symmetric([[5, 1], [3, 4]], action_names=[["U", "D"], ["L", "R"]])
    assert (game.payoff((0, 1)), game.action_names[1]) == ((1, 3), ("L", "R"))
    with pytest.raises(ValueError, match="same actions"):
        Game.symmetric([[5, 1], [3, 4]], action_names=[["stag", "hare"], ["Hare", "stga"]])


@pytest.mark.parametrize(
    ("make", "values", "cause"),
    [
        (Game.symmetric, [[1, 2, 3], [4, 5, 6]], "square.* 2 x 3"),
        (Game.symmetric, [1, 2], "rows and columns"),
        (Game.zero_sum, np.zeros((2, 2, 2)), "rows and columns"),
        (Game.common, 5, "an axis per player"),
        *((make, [[1, 2], [3]], "ragged") for make in MAKERS),
        *((make, [[1, 2], [3, np.nan]], "finite") for make in MAKERS),
        *((make, [["1"]], "real numbers") for make in MAKERS),
        *((make, np.ma.masked_equal([[1]], 1), "masked") for make in MAKERS),
        *((make, np.broadcast_to(0.0, (5000, 5000)), "limit") for make in MAKERS),
    ],
)
def test_a_bad_table_is_refused(make, values, cause):
    with pytest.raises(ValueError, match=cause):
        make(values)


@pytest.mark.parametrize("game", ["climbing", Game.common([1, 2])])
def test_single_is_for_files(game):
    with pytest.raises(ValueError, match="single"):
        games.make(game, single="common")
