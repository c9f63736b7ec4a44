"""The mean time to leave a pure state for another equilibrium."""

import dataclasses
import functools
import math
import os
import warnings
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import numpy as np

from apla_marl import _checks, specs
from apla_marl.agents.internal import AgentsLike
from apla_marl.engine.internal import line_up_label
from apla_marl.games.internal import GameLike
from apla_marl.stability._extrapolation import FITTED, Form
from apla_marl.stability._ladder import Rung, step_size
from apla_marl.stability._measurement import measure
from apla_marl.stability._setting import new_setting
from apla_marl.stability._small_steps import measured, measured_or_extrapolated

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from apla_marl.plots.internal import Ladder

_METHODS = ("splitting", "direct")
_EXTRAPOLATED = (
    "An extrapolated time was not measured: it extends those at larger steps by the "
    "large-deviation form. Its error allows for how far they depart from that form, but not for a "
    "way out that matters only at still smaller steps."
)
_COARSE = (
    "With more than two players, splitting tracks one of them and the mean of the rest. It may "
    "miss a rare way out, and then gives too long a time."
)


@dataclass(frozen=True, kw_only=True)
class EscapeTime:
    """What `escape_time` found.

    Attributes:
        log10_rounds: The logarithm of the mean number of rounds; NaN if it is unknown.
        log10_error: Its standard error, from independent repeats. That of an extrapolated time
            includes the error of the form.
        converged: Whether the error is within `precision`, and the last two stages agree. If
            not, the budget ran out, and the time is likelier to be too long than too short.
            Of an extrapolated time: that holds for every rung, and they follow the form.
        steps: How much of the budget was used.
        agents: Each seat's agent, with any parameter that was set for it to suit the game.
        seed: The seed that repeats this result.
        notes: What a reader of these numbers has to know, in plain words.
        extrapolated: Whether the time comes from the `ladder`, and was not itself measured.
        step_size: The largest of the seats' own steps.
        ladder: What was measured at larger steps, the largest first. Each rung has a `step_size`,
            `log10_rounds` and `log10_error`.
    """

    log10_rounds: float
    log10_error: float
    converged: bool
    steps: int
    agents: tuple[str, ...]
    seed: int
    notes: tuple[str, ...] = field(repr=False)
    extrapolated: bool = False
    step_size: float | None = None
    ladder: tuple[Rung, ...] = field(default=(), repr=False)

    def plot(self, path: str | os.PathLike[str] | None = None) -> "Figure":
        """Draw the ladder, and the way from it to the agents' own step.

        With a `path` the figure is saved there; without one, ``pyplot.show()`` shows it.
        """
        from apla_marl.plots.internal import draw_ladders, new_figure, save

        figure = new_figure(in_pyplot=path is None)
        draw_ladders(figure, f"Escape times of {line_up_label(self.agents)}", [self._drawn("")])
        if path is not None:
            save(figure, path)
        return figure

    def _drawn(self, label: str) -> "Ladder":
        from apla_marl.plots.internal import Ladder

        own = (self.step_size or math.nan, self.log10_rounds, self.log10_error)
        rungs = np.array([dataclasses.astuple(rung) for rung in self.ladder]).reshape(-1, 3)
        curve = np.empty((0, 3))
        if self.extrapolated:
            steps = np.geomspace(self.ladder[-FITTED].step_size, own[0], 200)
            curve = np.column_stack([steps, *Form.of(self.ladder).at(steps)])
        return Ladder(label, rungs, curve, own)


def escape_time(
    game: GameLike,
    agents: AgentsLike,
    start: Sequence[int],
    *,
    seed: int | None = None,
    precision: float = 0.02,
    max_steps: int = 400_000_000,
    method: str = "splitting",
    extrapolate: bool = False,
    workers: int | None = None,
) -> EscapeTime:
    """The mean number of rounds until every strategy puts 0.99 on another pure equilibrium.

    The work is done in stages of doubling size, each of 32 independent repeats. The estimate is
    the last stage's. If the budget runs out first, a warning says so.

    Args:
        game: Of up to 65,536 profiles, with a pure equilibrium other than `start`.
        agents: Learning automata, as for `make_agents`.
        start: The profile in whose pure state play starts.
        seed: If None, one is drawn and recorded in the result.
        precision: The standard error to reach, in log10.
        max_steps: The budget, in rounds that cannot be skipped. The last stage may overrun it,
            by as much again at worst.
        method: ``"splitting"``; or ``"direct"``, which waits for each escape, as a check.
        extrapolate: Where the agents' step is too small to measure, measure a ladder of larger
            steps, with the aspiration rates in proportion, and extend it by the large-deviation
            form. If it does not follow the form, the time is NaN and a warning says why. The
            ladder has a budget of `max_steps` too, and its rungs a precision of 0.05.
        workers: The number of threads, which does not change the result; None for all cores.
    """
    if method not in _METHODS:
        raise ValueError(specs.unknown("method", method, _METHODS))
    if not isinstance(extrapolate, bool | np.bool_):
        raise ValueError(f"extrapolate must be True or False, not {extrapolate!r}")
    precision, workers = _checks.real("precision", precision, "(0, 1]"), _checks.workers(workers)
    max_steps = _checks.whole("max_steps", max_steps, 1000)
    setting = new_setting(game, agents, _checks.seed(seed))
    start = setting.game._as_profile(start)
    name = setting.game._profile_name(start)
    if not set(setting.analysis.pure_nash) - {start}:
        raise ValueError(
            f"{setting.game.name} has no pure equilibrium to escape to from {name}; long_run "
            "tells where play spends its time"
        )
    if not any(m.tremble for m in setting.automata("the escape time")):
        raise ValueError("without trembles a pure state is never left; set tremble above 0")

    meter = functools.partial(measure, start=start, splits=method == "splitting", workers=workers)
    find = measured_or_extrapolated if extrapolate else measured
    found = find(setting, meter, name, precision, max_steps)
    for doubt in found.doubts:
        warnings.warn(doubt, stacklevel=2)
    is_coarse = setting.game.num_players > 2 and method == "splitting"
    remarks = [_EXTRAPOLATED] * found.is_extrapolated + [_COARSE] * is_coarse
    return EscapeTime(
        log10_rounds=found.value,
        log10_error=found.error,
        converged=not found.doubts,
        steps=found.steps,
        agents=setting.labels,
        seed=setting.seed,
        notes=(*found.doubts, *remarks, *setting.notes),
        extrapolated=found.is_extrapolated,
        step_size=step_size(setting),
        ladder=found.ladder,
    )
