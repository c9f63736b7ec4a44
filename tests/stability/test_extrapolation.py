import math

import numpy as np
import pytest

from apla_marl import APLA, Game
from apla_marl.stability import _escape_time, _small_steps, escape_time
from apla_marl.stability._measurement import Measurement

STAG, HARE = (0, 0), (1, 1)
UNEVEN = Game.from_cells([[(4, 3), (1, 1), (2, 1.5)], [(1.5, 1), (1, 2), (3, 3.5)]])


@pytest.fixture
def measuring(monkeypatch):
    """Lets a function of 1 / step_size stand in for measuring; returns the agents measured."""

    def use(law, error=0.02, smallest=0.004):
        seen, rng = [], np.random.default_rng(0)

        def measure(setting, precision, max_steps, report, **_):
            step = setting.agents[0].step_size
            if step < smallest:
                return Measurement(math.nan, math.nan, math.nan, max_steps)
            seen.append(setting.agents)
            return Measurement(law(1 / step) + error * rng.normal(), error, error, 1)

        monkeypatch.setattr(_escape_time, "measure", measure)
        return seen

    return use


@pytest.mark.slow
def test_the_papers_step_gives_the_least_cost_of_a_large_deviation():
    # Minimising that cost directly gives 0.0332 / step_size, and the other terms add about 4.
    found = escape_time("stag_hunt", "pla", STAG, extrapolate=True, max_steps=10**8, seed=0)
    assert (found.extrapolated, found.converged, found.step_size) == (True, True, 1e-4)
    assert found.log10_rounds == pytest.approx(336, abs=3 * found.log10_error)
    assert found.log10_error < 0.15 * 336
    assert "was not measured" in found.notes[0]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("game", "agent", "start"),
    [
        ("stag_hunt", "pla(step_size=0.007)", STAG),
        ("stag_hunt", "apla(step_size=0.0125, aspiration_rate=0.125)", HARE),
        (UNEVEN, "pla(step_size=0.01)", (1, 2)),
    ],
)
def test_it_predicts_a_step_that_was_left_out_of_the_fit(game, agent, start, monkeypatch):
    measured = escape_time(game, agent, start, precision=0.1, seed=0)
    monkeypatch.setattr(
        _small_steps, "measured", lambda *_: _small_steps.Answer(math.nan, math.nan, 0)
    )
    found = escape_time(game, agent, start, extrapolate=True, max_steps=5 * 10**7, seed=1)
    assert found.extrapolated
    assert found.ladder[-1].step_size > 1.4 * found.step_size
    error = math.hypot(found.log10_error, measured.log10_error)
    assert found.log10_rounds == pytest.approx(measured.log10_rounds, abs=3 * error)
    assert error < 0.1 * measured.log10_rounds


@pytest.mark.parametrize("power", [0, 0.5, 1])
def test_intervals_cover_a_time_that_follows_the_form(measuring, power):
    def law(x):
        return 0.05 * x + power * math.log10(x) + 2

    measuring(law)
    found = [escape_time("stag_hunt", "pla", STAG, extrapolate=True) for _ in range(30)]
    assert all(abs(own.log10_rounds - law(1e4)) < 1.96 * own.log10_error for own in found)
    assert np.median([own.log10_error for own in found]) < 0.05 * law(1e4)


def test_a_short_ladder_allows_for_a_slope_that_still_changes(measuring):
    def law(x):  # Steeper by an eighth below the fourth rung, as APLA is in some games.
        return 0.2 * x + 0.025 * max(x - 41, 0)

    measuring(law, smallest=0.02)
    found = escape_time("stag_hunt", "pla", STAG, extrapolate=True)
    assert len(found.ladder) == 4
    assert found.log10_rounds == pytest.approx(law(1e4), abs=1.96 * found.log10_error)


def test_the_error_grows_where_the_ladder_bends(measuring):
    errors = []
    for bend in (0, 1e-4):
        measuring(lambda x, bend=bend: 0.05 * x + bend * x * x)
        errors.append(escape_time("stag_hunt", "pla", STAG, extrapolate=True).log10_error)
    assert errors[1] > 3 * errors[0]


@pytest.mark.parametrize(
    ("law", "cause"),
    [
        (lambda x: 3 + math.log10(x), "does not clearly grow"),
        (lambda x: 5.0, "does not clearly grow"),
        (lambda x: min(0.2 * x, 18), "does not follow"),
        (lambda x: 1e-5 * x**3, "is not steady"),
    ],
)
def test_a_ladder_that_does_not_follow_the_form_gives_no_number(measuring, law, cause):
    measuring(law)
    with pytest.warns(UserWarning, match=cause):
        found = escape_time("stag_hunt", "pla", STAG, extrapolate=True)
    assert math.isnan(found.log10_rounds)
    assert (found.converged, found.extrapolated) == (False, False)
    assert len(found.ladder) > 4


def test_every_rung_has_the_same_rule_with_its_rates_in_proportion(measuring):
    seen = measuring(lambda x: 0.05 * x, smallest=0.002)
    agents = [
        APLA(2, aspiration_decay=1e-4, tremble=0.02),
        APLA(2, step_size=2e-4, min_satisfaction=0.1, reward_range=(0, 6)),
    ]
    found = escape_time("stag_hunt", agents, STAG, extrapolate=True)
    assert [rung.step_size for rung in found.ladder] == [own[1].step_size for own in seen]
    for first, second in seen:
        rates = first.aspiration_rate, first.aspiration_decay, second.step_size
        assert np.array(rates) / first.step_size == pytest.approx([10, 1, 2])
        assert (first.tremble, first.reward_range, second.min_satisfaction) == (0.02, None, 0.1)


def test_a_step_that_can_be_measured_is_not_extrapolated():
    asked, plain = (
        escape_time("stag_hunt", "pla(step_size=0.1)", STAG, extrapolate=own, seed=0)
        for own in (True, False)
    )
    assert asked == plain
    assert not asked.extrapolated


@pytest.mark.parametrize(
    ("game", "agent", "cause"),
    [
        ("stag_hunt", "apla", "an extrapolation needs 4"),
        ("stag_hunt", "apla(aspiration_rate=0.5)", "leave room for a ladder"),
        ("stag_hunt(noise=1, noise_kind='gaussian')", "apla", "widens for ever"),
    ],
)
def test_without_a_ladder_the_time_is_unknown_for_a_stated_reason(game, agent, cause):
    with pytest.warns(UserWarning, match="unknown|no extrapolation") as caught:
        found = escape_time(game, agent, STAG, extrapolate=True, max_steps=10**5, seed=0)
    assert cause in " ".join(str(own.message) for own in caught)
    assert math.isnan(found.log10_rounds)


def test_the_plot_shows_the_rungs_and_marks_the_extrapolation(measuring, tmp_path):
    measuring(lambda x: 0.05 * x)
    found = escape_time("stag_hunt", "pla", STAG, extrapolate=True)
    near, far = found.plot(tmp_path / "ladder.png").axes
    assert near.lines[0].get_ydata().tolist() == [own.log10_rounds for own in found.ladder]
    assert "extrapolated" in far.get_legend().get_texts()[0].get_text()
