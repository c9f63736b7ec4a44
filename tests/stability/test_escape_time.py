import math

import numpy as np
import pytest

from apla_marl import games
from apla_marl.stability import escape_time

STAG, HARE = (0, 0), (1, 1)


def apla(eps, h, nu=0.5):
    return f"apla(step_size={eps}, aspiration_rate={nu}, min_satisfaction={h})"


@pytest.mark.parametrize(
    ("eps", "h", "start", "expected", "error"),
    [
        (0.1, 1, STAG, 3.27, 0.01),
        (0.1, 1, HARE, 4.76, 0.01),
        (0.1, 0.01, STAG, 5.84, 0.02),
        (0.1, 0.01, HARE, 4.80, 0.01),
        (0.05, 1, STAG, 4.07, 0.01),
        (0.05, 1, HARE, 5.67, 0.02),
        (0.05, 0.01, STAG, 7.45, 0.07),
        (0.05, 0.01, HARE, 5.45, 0.02),
    ],
)
def test_times_match_the_reference(eps, h, start, expected, error):
    found = escape_time("stag_hunt", apla(eps, h), start, seed=0)
    assert found.converged
    gap = abs(found.log10_rounds - expected)
    assert gap < min(0.15, 4 * math.hypot(found.log10_error, error))


@pytest.mark.slow
def test_splitting_agrees_with_waiting_at_a_smaller_step():
    split, waited = (
        escape_time("stag_hunt", apla(0.02, 1, 0.2), STAG, seed=0, precision=0.04, method=method)
        for method in ("splitting", "direct")
    )
    gap = abs(split.log10_rounds - waited.log10_rounds)
    assert gap < 3.5 * math.hypot(split.log10_error, waited.log10_error)


@pytest.mark.slow
def test_it_reaches_a_time_that_waiting_never_could():
    first, second = (
        escape_time("stag_hunt", apla(0.02, 0.01, 0.2), STAG, seed=seed, precision=0.06)
        for seed in (0, 1)
    )
    assert first.converged
    assert first.log10_rounds > 12
    gap = abs(first.log10_rounds - second.log10_rounds)
    assert gap < 3.5 * math.hypot(first.log10_error, second.log10_error)


def test_times_match_brute_force(uneven_game, plain_automata):
    *others, start = games.analyze(uneven_game).pure_nash
    runs = 1000
    plain = plain_automata(uneven_game, start, runs, eps=0.2, nu=0.5, h=0.5)
    times = np.zeros(runs)
    while plain.runs:
        plain.play_with(0.1)
        times[: plain.runs] += 1
        plain.keep(~np.any([plain.is_at(other, 0.99) for other in others], axis=0))
    agent = "apla(step_size=0.2, aspiration_rate=0.5, min_satisfaction=0.5, tremble=0.1)"
    found = escape_time(uneven_game, agent, start, seed=0)
    error = math.hypot(
        found.log10_error, times.std() / times.mean() / math.sqrt(runs) / math.log(10)
    )
    assert found.log10_rounds == pytest.approx(math.log10(times.mean()), abs=3.5 * error)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:The budget ran out")
def test_intervals_cover_the_true_time_about_as_often_as_they_claim():
    settings = {"game": "stag_hunt", "agents": apla(0.1, 1), "start": STAG}
    true = escape_time(**settings, method="direct", precision=0.002, seed=0).log10_rounds
    found = [escape_time(**settings, max_steps=10**6, seed=k) for k in range(100)]
    scores = np.array([(own.log10_rounds - true) / own.log10_error for own in found])
    assert (abs(scores) < 1.96).mean() >= 0.88  # Three standard errors below 0.95.
    assert 0.7 < scores.std() < 1.3


def test_workers_do_not_change_the_time():
    one, three = (escape_time("stag_hunt", apla(0.1, 1), STAG, seed=1, workers=n) for n in (1, 3))
    assert one == three


def test_at_the_papers_values_the_time_is_unknown_and_not_made_up():
    with pytest.warns(UserWarning, match="the time is unknown"):
        found = escape_time("stag_hunt", "apla", STAG, max_steps=10**7, seed=0)
    assert math.isnan(found.log10_rounds)
    assert not found.converged
    assert found.steps <= 2 * 10**7


def test_a_budget_that_runs_out_short_of_the_precision_is_named():
    with pytest.warns(UserWarning, match="raise max_steps"):
        found = escape_time(
            "stag_hunt", apla(0.1, 1), STAG, precision=1e-4, max_steps=10**6, seed=0
        )
    assert not found.converged
    assert found.log10_rounds == pytest.approx(3.27, abs=0.1)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"game": "prisoners_dilemma", "start": (1, 1)}, "no pure equilibrium to escape to"),
        ({"agents": "apla(tremble=0)"}, "never left"),
        ({"agents": "q_learning"}, "defined for learning automata"),
        ({"start": (0, 2)}, "2"),
        ({"start": (0,)}, "profile"),
        ({"method": "split"}, "did you mean 'splitting'"),
    ],
)
def test_a_time_that_does_not_exist_is_refused_with_the_cause(arguments, cause):
    with pytest.raises(ValueError, match=cause):
        escape_time(**{"game": "stag_hunt", "agents": "apla", "start": STAG} | arguments)
