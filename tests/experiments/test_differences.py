"""Differences from a baseline, and the marks of informed learners."""

import json

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from apla_marl import cli, compare, summarize, sweep
from apla_marl.agents import LogLinear
from apla_marl.experiments._report import figures
from apla_marl.experiments._report.tables import as_text

RUNS, PAIRS = [4, 5, 8, 32], 3000
SMALL = {"rounds": 100, "runs": 4, "seed": 0, "workers": 1}
FLAGS = [f"--{key}={value}" for key, value in SMALL.items()]


def cell(agent, welfare, game="g", **more):
    runs = range(np.size(welfare))
    labels = {"game": game, "agent": agent, "adapted": "", "run": runs, "cell_seed": 1}
    usual = {"nash_share": 1.0, "payoff_dominant_share": 1.0, "settling_round": 20}
    return pd.DataFrame(labels | {"welfare": welfare} | usual | more)


def ends(summary, name="welfare"):
    return summary[[f"{name}_difference{end}" for end in ("", "_low", "_high")]].to_numpy().T


def differences(cells, against):
    return summarize(pd.concat(cells), against=against).welfare_difference.tolist()


def simulated(name, ours, theirs, is_pooled=False):
    """The differences and intervals for two ``(pairs, runs)`` arrays."""
    pairs, both = len(ours), []
    for agent, own in (("a", ours), ("b", theirs)):
        game, run = np.divmod(np.arange(own.size), own.shape[1])
        more = {"run": run, "cell_seed": run if is_pooled else 1}
        both.append(cell(agent, own.ravel(), game, **more).assign(**{name: own.ravel()}))
    return ends(summarize(pd.concat(both), against="b")[:pairs], name)


def coverage(name, ours, theirs, truth, is_pooled=False):
    _, low, high = simulated(name, ours, theirs, is_pooled)
    return np.mean((low <= truth) & (truth <= high))


@pytest.mark.parametrize(("n", "m"), [(4, 4), (4, 5), (5, 5), (7, 7), (9, 9), (32, 32), (4, 32)])
def test_differences_in_shares_of_runs_are_covered_whatever_the_chances(n, m):
    wins, others = np.divmod(np.arange((n + 1) * (m + 1)), m + 1)
    ours, theirs = (np.arange(n) < wins[:, None]) * 1.0, (np.arange(m) < others[:, None]) * 1.0
    _, low, high = simulated("nash_share", ours, theirs)
    p, q = np.reshape(np.meshgrid(*[np.linspace(0, 1, 51)] * 2), (2, -1, 1))
    weights = stats.binom.pmf(wins, n, p) * stats.binom.pmf(others, m, q)
    assert (weights * ((low <= p - q) & (p - q <= high))).sum(axis=1).min() >= 0.93
    assert -1 <= low.min() < high.max() <= 1


@pytest.mark.parametrize("runs", RUNS)
def test_differences_in_shares_of_rounds_are_covered(runs):
    rng, shape = np.random.default_rng(runs), (PAIRS, runs)
    cases = [(rng.beta(a, b, shape), a / (a + b)) for a, b in [(0.1, 0.1), (2, 0.05), (50, 50)]]
    cases += [(0.99 * (rng.random(shape) > rare), 0.99 * (1 - rare)) for rare in (0.03, 0.3)]
    for (ours, mean), (theirs, other) in zip(cases, cases[1:] + cases[:1], strict=True):
        assert coverage("nash_share", ours, theirs, mean - other) >= 0.93


@pytest.mark.parametrize("runs", RUNS)
def test_differences_in_means_are_covered_for_unequal_spreads_and_skews(runs):
    rng, shape = np.random.default_rng(runs), (PAIRS, runs)
    for ours, theirs, truth in [
        (rng.normal(3, 1, shape), rng.normal(1, 1, shape), 2),
        (rng.normal(3, 10, shape), rng.normal(1, 0.1, (PAIRS, 50)), 2),
        (rng.random(shape), np.zeros(shape), 0.5),
        (rng.exponential(1, shape), -rng.exponential(1, shape), 2),
        (rng.normal(0, 0.1, shape), rng.lognormal(0, 0.5, shape), -np.exp(0.125)),
    ]:
        assert coverage("welfare", ours, theirs, truth) >= 0.93


def test_an_interval_is_little_wider_than_students():
    ours, theirs = np.random.default_rng(0).normal(size=(2, 500, 32))
    _, low, high = simulated("welfare", ours, theirs)
    students = stats.ttest_ind(ours, theirs, axis=1).confidence_interval()
    assert 1 < np.mean((high - low) / (students.high - students.low)) < 1.25


@pytest.mark.parametrize("runs", [4, 32])
@pytest.mark.parametrize("likeness", [1, 0, -1])
def test_one_run_of_each_of_many_games_covers_their_family(runs, likeness):
    ease, ours, theirs = np.random.default_rng(runs).normal(size=(3, 1000, runs))
    assert coverage("welfare", 1 + 5 * ease + ours, 5 * likeness * ease + theirs, 1, True) >= 0.93


def test_sorting_pooled_runs_cannot_narrow_an_interval():
    values = np.sort(np.random.default_rng(0).normal(size=(2, 5, 20)))
    pooled, plain = (simulated("welfare", *values, is_pooled) for is_pooled in (True, False))
    np.testing.assert_array_equal(pooled, plain)


@pytest.mark.parametrize("scale", [1e300, 1e-300])
def test_differences_follow_the_scale_of_the_rewards(scale):
    values = np.array([[[1.0, -1.0, 0.5, 1.0]], [[0.0, 1.0, 0.3, -1.0]]])
    usual, scaled = (simulated("welfare", *values * own, True) for own in (1, scale))
    assert scaled / scale == pytest.approx(usual)


def test_each_cell_is_set_against_the_baseline_in_its_own_game():
    cells = [cell("a", [5, 7]), cell("b", [1, 2], adapted="x=1"), cell("b", [9, 9], "h")]
    rows = pd.concat([*cells, cell("a", [1, 1], "h")])
    summary, plain = summarize(rows, against="b"), summarize(rows)
    assert summary.welfare_difference.tolist() == [4.5, 0, 0, -8]
    assert ends(summary)[:, 1].tolist() == [0, 0, 0]
    pd.testing.assert_frame_equal(summary[plain.columns], plain)


def test_a_cell_without_a_baseline_has_no_difference():
    with pytest.warns(UserWarning, match="1 cell.* no cell of b .* game='h'"):
        found = differences([cell("a", [3]), cell("a", [3], "h"), cell("b", [1])], "b")
    np.testing.assert_array_equal(found, [2, np.nan, 0])


def test_in_cross_play_the_baseline_takes_the_first_seat():
    agents = {"stag": "fixed(action=0)", "hare": "fixed(action=1)"}
    summary = summarize(compare("stag_hunt", agents, cross_play=True, **SMALL), against="hare")
    assert summary.first_reward_difference.tolist() == [5 - 3, 1 - 4, 0, 0]


def test_in_a_sweep_values_of_the_grid_are_the_baseline():
    grid = [(1, None, 1), (1, 0.5, 2), (2, None, 4), (2, 0.5, 8)]
    cells = [cell("a", [welfare], x=x, y=pd.Series([y], dtype=object)) for x, y, welfare in grid]
    assert differences(cells, "x=1") == [0, 0, 3, 6]
    assert differences(cells, "y=None") == [0, 1, 0, 4]
    assert differences(cells, "x=2, y=0.5") == [-7, -6, -4, 0]
    assert differences([*cells, cell("b", [1])], "b") == [0, 1, 3, 7, 0]
    for against, message in [
        ("a", 'fits every cell.*"x=1"'),
        ("x=3", "the values of x are 1, 2"),
        ("z=1", "z, which is no parameter"),
    ]:
        with pytest.raises(ValueError, match=message):
            differences(cells, against)


def test_a_name_needs_its_parameters_only_if_two_fit():
    cells = [cell("apla", [4]), cell("pla(tremble=0)", [1])]
    assert differences(cells, "pla") == [3, 0]
    with pytest.raises(ValueError, match=r"pla\(tremble=0\) or pla\(tremble=1\); give one in full"):
        differences([*cells, cell("pla(tremble=1)", [2])], "pla")


@pytest.mark.parametrize(
    ("against", "message"),
    [("alpa", "did you mean 'apla'"), (3, "must be text"), ("b", "2 cells of g.* in adapted")],
)
def test_an_unknown_or_ambiguous_baseline_is_refused(against, message):
    with pytest.raises(ValueError, match=message):
        differences([cell("apla", [1]), cell("b", [1]), cell("b", [2], adapted="x=1")], against)


def test_a_bad_baseline_is_refused_before_anything_runs(tmp_path):
    with pytest.raises(ValueError, match="did you mean 'random'"):
        compare("stag_hunt", ["random", "fixed"], out=tmp_path / "a", against="randon", **SMALL)
    with pytest.raises(ValueError, match="values of action are 0, 1"):
        sweep(
            "chicken", "fixed", {"action": [0, 1]}, out=tmp_path / "a", against="action=2", **SMALL
        )
    assert not (tmp_path / "a").exists()


def test_the_commands_and_the_page_give_the_differences(tmp_path, capsys):
    words = ["sweep", "stag_hunt", "--agent=fixed", "--grid=action=0,1", f"--out={tmp_path}"]
    assert cli.main([*words, *FLAGS, "--against=action=0"]) == 0
    assert "-1.000 [-1.000, -1.000]" in capsys.readouterr().out.partition("Differences")[2]
    page = (tmp_path / "report.html").read_text("utf-8").partition("<h2>Differences")[2]
    assert "-1.000 <span>" in page
    assert "--against action=0" in page
    for more, expected in ([], [0, -1]), (["--against=action=1"], [1, 0]):
        assert cli.main(["report", str(tmp_path), "--json", *more]) == 0
        summary = json.loads(capsys.readouterr().out)["summary"]
        assert [own["welfare_difference"] for own in summary] == expected
        assert pd.read_csv(tmp_path / "summary.csv").welfare_difference.tolist() == expected
    assert cli.main(["report", str(tmp_path), "--against=nobody"]) == 2


def test_informed_learners_are_marked_whatever_their_label(tmp_path, monkeypatch, capsys):
    drawn = {}
    monkeypatch.setattr(figures, "draw_curves", lambda _, panels, *rest: drawn.update(panels))
    agents = {"mine": lambda space, seed: LogLinear(space, seed=seed), "log_linear": "random"}
    rows = compare("stag_hunt", agents, cross_play=True, out=tmp_path, **SMALL)
    assert set(rows.first_agent) == set(agents)
    shown = [row[1:3] for row in as_text(summarize(rows))[1]]
    assert shown[1:3] == [["mine *", "log_linear"], ["log_linear", "mine *"]]
    assert [own.mark.startswith("informed") for own in drawn["stag_hunt"]] == [1, 1, 1, 0]
    assert cli.main(["report", str(tmp_path)]) == 0
    for text in capsys.readouterr().out, (tmp_path / "report.html").read_text("utf-8"):
        assert "mine *" in text
        assert "* marks a learner" in text


def test_the_list_marks_informed_learners(capsys):
    informed = ["fictitious_play", "log_linear", "regret_matching"]
    assert cli.main(["list", "--json"]) == 0
    listed = json.loads(capsys.readouterr().out)["agents"]
    assert [name for name, own in listed.items() if own["informed"]] == informed
    assert cli.main(["list"]) == 0
    lines = capsys.readouterr().out.splitlines()
    assert [line.split()[1] for line in lines if " *: " in line] == informed
