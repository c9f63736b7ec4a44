import itertools

import numpy as np
import pytest
from pandas.testing import assert_frame_equal

from apla_marl import APLA, compare, load_results, summarize, sweep

pytestmark = pytest.mark.filterwarnings("ignore:cells differ in what was adapted")
SPAN = {"rounds": 200, "runs": 2, "seed": 1}
KEPT = SPAN | {"out": "out", "report": False}


def test_parameters_become_columns_and_the_last_varies_fastest():
    games, grid = ["stag_hunt", "chicken"], {"tremble": [0.2, 0.1], "step_size": [0.01, 0.02, 0.03]}
    rows = sweep(games, "apla", grid, **SPAN)
    assert list(rows)[:5] == ["game", "agent", "tremble", "step_size", "run"]
    expected = itertools.product(games, ["apla"], *grid.values(), range(2))
    assert list(map(tuple, rows.iloc[:, :5].to_numpy())) == list(expected)


def test_a_cell_equals_that_of_compare_and_the_grid_overrides_the_agent():
    swept = sweep("stag_hunt", "apla(step_size=0.05, tremble=0.5)", {"tremble": [0.1]}, **SPAN)
    compared = compare("stag_hunt", "apla(tremble=0.1, step_size=0.05)", **SPAN)
    assert_frame_equal(swept.loc[:, "run":], compared.loc[:, "run":])


def test_a_users_class_gets_the_grids_values(guesser):
    rows = sweep("stag_hunt", guesser, {"bias": np.array([0.0, 1.0])}, **SPAN)
    assert rows.welfare.tolist() == [5, 5, 4, 4]


def test_values_of_mixed_kinds_stay_as_given_in_rows_store_and_summary():
    rows = sweep("stag_hunt", "apla", {"reward_range": [None, "auto", [0, 5]]}, **KEPT)
    assert summarize(rows).reward_range.tolist() == [None, "auto", (0, 5)]
    assert_frame_equal(load_results("out"), rows)


def test_a_larger_and_reordered_grid_reuses_the_finished_cells(computed):
    sweep("stag_hunt", "apla", {"tremble": [0.1, 0], "step_size": [0.01]}, **KEPT)
    computed.clear()
    grid = {"step_size": [0.02, 0.01], "tremble": [0.0, 0.1]}
    rows = sweep("stag_hunt", "apla", grid, **KEPT | {"seed": None})
    assert sorted(computed) == [
        f"apla with step_size=0.02, tremble={tremble} in stag_hunt" for tremble in (0.0, 0.1)
    ]
    assert_frame_equal(rows, sweep("stag_hunt", "apla", grid, **SPAN), check_exact=True)


def test_the_last_cell_is_checked_before_the_first_runs(computed, tmp_path):
    with pytest.raises(ValueError, match="fixed with action=2 in stag_hunt: action must be"):
        sweep(["climbing", "stag_hunt"], "fixed", {"action": [0, 1, 2]}, **KEPT)
    assert not computed
    assert not list(tmp_path.iterdir())


def takes_anything(action_space, seed, **parameters):
    return APLA(action_space, seed=seed)


@pytest.mark.parametrize(
    ("agent", "grid", "message"),
    [
        ("apla", {}, "grid must be a dict"),
        ("apla", [("tremble", [0.1])], "grid must be a dict"),
        *[
            ("apla", {"tremble": values}, "must give tremble a list")
            for values in (0.1, [], "0.1", {0.1}, frozenset([0.1]), np.array(0.1), iter([0.1]))
        ],
        ("apla", {"trembel": [0.1]}, "did you mean 'tremble'"),
        ("apla", {"tremble": [0.1, 2]}, "tremble=2 in stag_hunt"),
        ("apla", {"seed": [1, 2]}, "pass seed= to the function"),
        ("apla", {"tremble": range(2000), "step_size": range(2000)}, "4,000,000 cells"),
        (APLA(2), {"tremble": [0.1]}, "is a ready agent"),
        *[
            (takes_anything, {name: [1]}, "name of a column")
            for name in ("game", "runs", "welfare_low")
        ],
        *[
            (takes_anything, {"x": values}, "must differ")
            for values in ([1, 1.0], [1, True], [1, "1"], [None, np.nan], [lambda: 1, lambda: 2])
        ],
    ],
)
def test_a_bad_grid_is_refused(agent, grid, message, tmp_path):
    with pytest.raises(ValueError, match=message):
        sweep("stag_hunt", agent, grid, **KEPT)
    assert not list(tmp_path.iterdir())
