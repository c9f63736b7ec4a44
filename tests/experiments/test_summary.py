import numpy as np
import pandas as pd
import pytest
from scipy import stats

from apla_marl import summarize
from apla_marl.experiments._summary import as_text


def cell(runs, agent="a", **measures):
    labels = {"game": "g", "agent": agent, "adapted": "", "run": range(runs), "cell_seed": 1}
    usual = {"welfare": 1.0, "nash_share": 1.0, "payoff_dominant_share": 1.0, "settling_round": 20}
    return pd.DataFrame(labels | usual | measures)


def estimate(summary, name, row=0):
    return summary.loc[row, [name, f"{name}_low", f"{name}_high"]].tolist()


@pytest.mark.parametrize(("successes", "runs"), [(0, 10), (3, 10), (10, 10), (1, 1), (77, 200)])
def test_shares_of_runs_have_wilsons_interval(successes, runs):
    wins = np.arange(runs) < successes
    shares, rounds = np.where(wins, 0.51, 0.5), np.where(wins, 20, np.nan)
    summary = summarize(cell(runs, payoff_dominant_share=shares, settling_round=rounds))
    expected = [successes / runs, *stats.binomtest(successes, runs).proportion_ci(method="wilson")]
    assert estimate(summary, "payoff_dominant_runs") == pytest.approx(expected)
    assert estimate(summary, "settled_runs") == pytest.approx(expected)


@pytest.mark.parametrize("runs", [12, 2200])
def test_means_have_the_percentile_bootstrap_interval(runs):
    rng = np.random.default_rng(5)
    values = rng.exponential(size=runs) ** 2  # Skewed, so that a reflected interval would differ.
    options = {"method": "percentile", "n_resamples": 10_000, "batch": 500, "rng": rng}
    reference = stats.bootstrap([values], np.mean, **options)
    mean, *ends = estimate(summarize(cell(runs, welfare=values)), "welfare")
    assert mean == pytest.approx(values.mean())
    # An end's standard error is 0.065 of the mean's, for these numbers of resamples.
    tolerance = 3 * 0.065 * reference.standard_error
    assert ends == pytest.approx(reference.confidence_interval, abs=tolerance)


def test_an_interval_never_leaves_the_range_of_the_values():
    cells = [cell(16, str(k), nash_share=np.eye(16)[0] * k / 2000) for k in range(1, 50)]
    assert summarize(pd.concat(cells)).nash_share_low.min() == 0


def test_the_settling_round_is_the_mean_over_the_runs_that_settled():
    some = cell(3, "some", settling_round=[100, np.nan, 300])
    one = cell(3, "one", settling_round=[np.nan, 50, np.nan])
    summary = summarize(pd.concat([some, one, cell(3, "none", settling_round=np.nan)]))
    found = [estimate(summary, "settling_round", row) for row in range(3)]
    np.testing.assert_allclose(found, [[200, 100, 300], [50, np.nan, np.nan], [np.nan] * 3])


def test_cells_of_any_size_and_order_are_summarised_on_their_own():
    rng = np.random.default_rng(1)
    cells = [cell(n, name, welfare=rng.random(n)) for name, n in (("z", 5), ("a", 9), ("m", 5))]
    summary = summarize(pd.concat(cells).sort_values("run", kind="stable"))
    assert summary[["agent", "runs"]].to_numpy().tolist() == [["z", 5], ["a", 9], ["m", 5]]
    for row, own in enumerate(cells):
        alone = estimate(summarize(own), "welfare")
        assert estimate(summary, "welfare", row) == pytest.approx(alone)


@pytest.mark.parametrize(
    ("values", "texts"),
    [
        ([0.1 + 0.2, 1 / 3, 2.0], ["0.3", "0.333333", "2"]),
        ([0.1 + 0.2, 0.3], ["0.30000000000000004", "0.3"]),
    ],
)
def test_a_parameters_values_are_shown_briefly_unless_two_would_look_alike(values, texts):
    summary = summarize(pd.concat([cell(2, tremble=value) for value in values]))
    headings, rows, _ = as_text(summary)
    assert [row[headings.index("tremble")] for row in rows] == texts


def test_the_same_run_is_never_counted_twice():
    rows = cell(4)
    with pytest.raises(ValueError, match="same run of a cell twice"):
        summarize(pd.concat([rows, rows]))
    assert summarize(pd.concat([rows, rows.assign(cell_seed=2)])).runs.tolist() == [8]
    assert summarize(pd.concat([rows.assign(n=1), rows.assign(n=2)])).runs.tolist() == [4, 4]


@pytest.mark.parametrize("rows", [None, cell(2).drop(columns="welfare")])
def test_what_is_not_rows_is_refused(rows):
    with pytest.raises(ValueError, match="pass what compare or sweep returned"):
        summarize(rows)


@pytest.mark.parametrize(
    ("values", "text"),
    [
        ([4, 5], "4.500 [4.000, 5.000]"),
        ([0, 0], "0.000 [0.000, 0.000]"),
        ([10_000.25, 10_000.75], "10,000.5 [10,000.2, 10,000.8]"),
        ([1e-7, 3e-7], "2.000e-07 [1.000e-07, 3.000e-07]"),
    ],
)
def test_rewards_are_shown_with_enough_digits_to_tell_the_ends_apart(values, text):
    headings, [row], _ = as_text(summarize(cell(2, welfare=values)))
    assert row[headings.index("welfare")] == text
