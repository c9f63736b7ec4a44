import numpy as np
import pandas as pd
import pytest
from scipy import stats

from apla_marl import summarize
from apla_marl.cli._printing import mean_with_error
from apla_marl.experiments._measures import regrouped
from apla_marl.experiments._report.tables import as_text


def cell(runs, agent="a", **measures):
    labels = {"game": "g", "agent": agent, "adapted": "", "run": range(runs), "cell_seed": 1}
    usual = {"welfare": 1.0, "nash_share": 1.0, "payoff_dominant_share": 1.0, "settling_round": 20}
    return pd.DataFrame(labels | usual | measures)


def estimate(summary, name, row=0):
    return summary.loc[row, [name, f"{name}_low", f"{name}_high"]].tolist()


@pytest.mark.parametrize(("successes", "runs"), [(0, 10), (3, 10), (10, 10), (1, 1), (77, 200)])
def test_shares_of_runs_have_the_interval_of_clopper_and_pearson(successes, runs):
    wins = np.arange(runs) < successes
    shares, rounds = np.where(wins, 0.51, 0.5), np.where(wins, 20, np.nan)
    summary = summarize(cell(runs, payoff_dominant_share=shares, settling_round=rounds))
    expected = [successes / runs, *stats.binomtest(successes, runs).proportion_ci(method="exact")]
    assert estimate(summary, "payoff_dominant_runs") == pytest.approx(expected)
    assert estimate(summary, "settled_runs") == pytest.approx(expected)


RUNS, CELLS = [4, 5, 6, 8, 16, 32, 100], 4000


def simulated(name, values):
    """The ends of the intervals for these ``(cells, runs)`` values."""
    cells, runs = values.shape
    rows = cell(values.size, np.arange(cells).repeat(runs), **{name: values.ravel()})
    summary = summarize(rows.drop(columns="cell_seed"))
    return summary[f"{name}_low"].to_numpy(), summary[f"{name}_high"].to_numpy()


def coverage(name, values, mean):
    low, high = simulated(name, values)
    return np.mean((low <= mean) & (mean <= high))


@pytest.mark.parametrize("runs", RUNS)
def test_shares_of_runs_are_covered_whatever_their_chance(runs):
    settled = np.where(np.tri(runs + 1, runs, -1), 20, np.nan)
    summary = summarize(
        pd.concat(cell(runs, k, settling_round=own) for k, own in enumerate(settled))
    )
    chances = np.linspace(0, 1, 2001)[:, None]
    low, high = summary.settled_runs_low.to_numpy(), summary.settled_runs_high.to_numpy()
    weights = stats.binom.pmf(np.arange(runs + 1), runs, chances)
    assert (weights * ((low <= chances) & (chances <= high))).sum(axis=1).min() >= 0.95


@pytest.mark.parametrize("runs", RUNS)
def test_shares_of_rounds_are_covered_however_rare_an_outcome_is(runs):
    rng, shape = np.random.default_rng(runs), (CELLS, runs)
    cases = [
        (rng.beta(a, b, shape), a / (a + b)) for a, b in [(0.1, 0.1), (2, 0.05), (1, 1), (50, 50)]
    ]
    for rare in (0.003, 0.03, 0.1, 0.3, 0.5):
        usual = rng.uniform(0.985, 0.995, shape)
        cases.append((usual * (rng.random(shape) > rare), 0.99 * (1 - rare)))
    for values, mean in cases:
        assert coverage("nash_share", values, mean) >= 0.93
        assert coverage("nash_share", 1 - values, 1 - mean) >= 0.93


@pytest.mark.parametrize("share", [0.0, 0.4, 0.99, 1.0])
def test_a_share_that_is_the_same_in_all_runs_still_has_width(share):
    _, low, high = estimate(summarize(cell(32, nash_share=share)), "nash_share")
    unseen = 1 - 0.025 ** (1 / 32)
    assert [low, high] == pytest.approx([share * (1 - unseen), share + (1 - share) * unseen])


@pytest.mark.parametrize("runs", RUNS)
def test_means_are_covered_for_symmetric_and_skewed_runs(runs):
    rng, shape = np.random.default_rng(runs), (CELLS, runs)
    assert coverage("welfare", rng.normal(3, 2, shape), 3) >= 0.95
    assert coverage("welfare", rng.random(shape), 0.5) >= 0.95
    assert coverage("welfare", rng.lognormal(0, 0.5, shape), np.exp(0.125)) >= 0.93
    error = np.sqrt(0.93 * 0.07 / CELLS)  # With few runs the true coverage is only just above.
    assert coverage("welfare", -rng.exponential(1, shape), -1) >= 0.93 - 2 * error


@pytest.mark.parametrize(("rare", "runs"), [(0.5, 6), (0.3, 10), (0.1, 32), (0.03, 100)])
def test_two_valued_welfare_is_covered_once_three_runs_are_expected_at_each_value(rare, runs):
    rng, shape = np.random.default_rng(runs), (CELLS, runs)
    values = rng.normal(5, 0.01, shape) - (rng.random(shape) < rare)
    assert coverage("welfare", values, 5 - rare) >= 0.93


@pytest.mark.parametrize(("runs", "most"), [(4, 1.5), (8, 1.25), (32, 1.2)])
def test_normal_runs_get_little_more_than_students_interval(runs, most):
    values = np.random.default_rng(runs).normal(size=(CELLS, runs))
    low, high = simulated("welfare", values)
    ratios = (high - low) / (2 * stats.t.ppf(0.975, runs - 1) * stats.sem(values, axis=1))
    assert ratios.min() > 1 - 1e-9
    assert ratios.mean() < most


@pytest.mark.parametrize("scale", [1e300, 1e-300])
def test_intervals_follow_the_scale_of_the_rewards(scale):
    values = np.array([1.0, -1.0, 0.5, 1.0])
    usual, scaled = (
        estimate(summarize(cell(4, welfare=values * k)), "welfare") for k in (1, scale)
    )
    assert np.divide(scaled, scale) == pytest.approx(usual)


def test_huge_rewards_over_many_rounds_stay_finite():
    stops, ends = np.array([10**14, 10**15]), np.array([10**15])
    assert regrouped(np.full((1, 2, 1), 1e300), stops, ends).item() == pytest.approx(1e300)
    assert mean_with_error([1e300, 0]) == "5.0000e+299 +- 5.0000e+299"
    assert mean_with_error([1, 2, 3]) == "2.0000 +- 0.5774"


def test_an_interval_of_a_share_never_leaves_its_range():
    cells = [cell(16, str(k), nash_share=np.eye(16)[0] * k / 2000) for k in range(1, 50)]
    assert summarize(pd.concat(cells)).nash_share_low.between(0, 1e-4).all()


def test_the_settling_round_is_the_mean_over_the_runs_that_settled():
    some = cell(3, "some", settling_round=[100, np.nan, 300])
    one = cell(3, "one", settling_round=[np.nan, 50, np.nan])
    summary = summarize(pd.concat([some, one, cell(3, "none", settling_round=np.nan)]))
    found = [estimate(summary, "settling_round", row) for row in range(3)]
    np.testing.assert_allclose(
        found, [[200, 0, 200 + 100 * stats.t.ppf(0.975, 1)], [50, np.nan, np.nan], [np.nan] * 3]
    )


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
        ([4, 5], "4.50 [-1.85, 10.85]"),
        ([0, 0], "0.000 [0.000, 0.000]"),
        ([10_000.48, 10_000.52], "10,000.5 [10,000.2, 10,000.8]"),
        ([1e-7, 3e-7], "2.000e-07 [-1.071e-06, 1.471e-06]"),
    ],
)
def test_rewards_are_shown_with_enough_digits_to_tell_the_ends_apart(values, text):
    headings, [row], _ = as_text(summarize(cell(2, welfare=values)))
    assert row[headings.index("welfare")] == text
