import json
from pathlib import Path

import numpy as np
import pytest
from pandas.testing import assert_frame_equal

from apla_marl import Game, compare, games, load_results, simulate, summarize, sweep
from apla_marl.cli import main

SPAN = {"rounds": 200, "runs": 4, "seed": 1}
KEPT = SPAN | {"out": "out", "report": False}
NEAR_TIE = Game.common([[1.0, 0.0], [1.02, 2.0]])


@pytest.mark.parametrize("game", ["random(actions=[2, 5], noise=1)", "random(actions=[3, 2, 4])"])
def test_exploitability_is_that_of_each_runs_average_play_after_the_burn_in(game):
    rows = compare(game, "q_learning", burn_in=50, **SPAN)
    result = simulate(game, "q_learning", 200, runs=4, burn_in=50, seed=rows.cell_seed[0])
    expected = [
        games.exploitability(game, own) for own in zip(*result.action_frequencies, strict=True)
    ]
    assert rows.exploitability.tolist() == expected
    assert len(set(expected)) == 4
    alone = compare(game, "q_learning", burn_in=50, **SPAN | {"runs": 1})
    assert alone.exploitability.tolist() == expected[:1]


def test_exploitability_is_missing_without_one_small_table():
    rng = np.random.default_rng(0)
    lacking = ["boutilier", "stag_hunt(players=17)", "gymnasium:FrozenLake-v1"]
    lacking.append(Game.from_function(lambda profile: rng.random(2), [2, 2]))
    rows = compare([*lacking, "matching_pennies"], "fixed", rounds=20, runs=1, evaluate=0)
    np.testing.assert_equal(rows.exploitability.tolist(), [np.nan] * 4 + [2])


def test_the_interval_of_exploitability_stops_at_zero_and_a_difference_does_not():
    rows = compare("matching_pennies", ["random", "fixed"], **SPAN)
    rows.loc[:3, "exploitability"] = [0, 0, 0, 1]
    first = summarize(rows, against="fixed").iloc[0]
    assert (first.exploitability, first.exploitability_low) == (0.25, 0)
    assert first.exploitability_difference_low < first.exploitability_difference == -1.75


def test_a_users_measure_of_that_name_stays_theirs():
    mine = {"exploitability": lambda result: -1.0 - np.arange(result.runs)}
    rows = compare("matching_pennies", "random", measures=mine, out="out", **SPAN)
    assert rows.exploitability.tolist() == [-1, -2, -3, -4]
    assert summarize(load_results("out")).exploitability_low[0] < -2.5
    assert "best replies" not in Path("out/report.html").read_text(encoding="utf-8")


def test_a_tolerance_changes_the_shares_alone_and_has_its_own_stored_cells(computed):
    exact = compare(NEAR_TIE, "fixed", **KEPT)
    loose = compare(NEAR_TIE, "fixed", tolerance=0.05, **KEPT)
    assert (exact.nash_share.max(), loose.nash_share.min()) == (0, 1)
    assert_frame_equal(loose, exact.assign(nash_share=1.0, nash_tolerance=0.05))
    assert_frame_equal(load_results("out"), loose)
    assert_frame_equal(compare(NEAR_TIE, "fixed", **KEPT), exact)
    assert len(computed) == 2
    with pytest.raises(ValueError, match="tolerance must be"):
        compare(NEAR_TIE, "fixed", tolerance=-1, **SPAN)


def test_an_agents_tolerance_can_be_swept_beside_that_of_equilibria():
    grid = {"tolerance": [0.0, 0.5]}
    rows = sweep(NEAR_TIE, "simple_experimentation", grid, tolerance=5, **SPAN)
    summary = summarize(rows, against="tolerance=0.5")
    assert summary[["tolerance", "nash_tolerance"]].to_numpy().tolist() == [[0, 5], [0.5, 5]]
    assert summary.nash_share.tolist() == pytest.approx([1, 1])


def test_the_command_shows_and_records_both(capsys):
    words = ["compare", "matching_pennies", "--agent", "fixed", "--rounds", "50", "--runs", "2"]
    assert main([*words, "--tolerance", "2", "--out", "out"]) == 0
    page = Path("out/report.html").read_text(encoding="utf-8")
    for text in (" ".join(capsys.readouterr().out.split()), page):
        assert "exploitability" in text
        assert "payoffs within 2 count as equal" in text
    assert "--tolerance 2.0" in page
    assert main(["report", "out", "--json"]) == 0
    [cell] = json.loads(capsys.readouterr().out)["summary"]
    assert (cell["exploitability"], cell["nash_share"], cell["nash_tolerance"]) == (2, 1, 2)
