"""The mean time to leave a pure state for another equilibrium."""

import math
import warnings
from collections.abc import Sequence
from dataclasses import dataclass, field

from apla_marl import _checks, specs
from apla_marl._progress import progress
from apla_marl.agents.internal import AgentsLike
from apla_marl.games.internal import GameLike
from apla_marl.stability._setting import new_setting

_METHODS = ("splitting", "direct")
_COARSE = (
    "With more than two players, splitting tracks one of them and the mean of the rest. It may "
    "miss a rare way out, and then gives too long a time."
)
_FIRST_STAGE = 2**20  # Steps.


@dataclass(frozen=True, kw_only=True)
class EscapeTime:
    """What `escape_time` found.

    Attributes:
        log10_rounds: The logarithm of the mean number of rounds; NaN if no escape was seen.
        log10_error: Its standard error, from independent repeats.
        converged: Whether the error is within `precision`, and the last two stages agree. If
            not, the budget ran out, and the time is likelier to be too long than too short.
        steps: How much of the budget was used.
        agents: Each seat's agent, with any parameter that was set for it to suit the game.
        seed: The seed that repeats this result.
        notes: What a reader of these numbers has to know, in plain words.
    """

    log10_rounds: float
    log10_error: float
    converged: bool
    steps: int
    agents: tuple[str, ...]
    seed: int
    notes: tuple[str, ...] = field(repr=False)


def escape_time(
    game: GameLike,
    agents: AgentsLike,
    start: Sequence[int],
    *,
    seed: int | None = None,
    precision: float = 0.02,
    max_steps: int = 400_000_000,
    method: str = "splitting",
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
        workers: The number of threads, which does not change the result; None for all cores.
    """
    if method not in _METHODS:
        raise ValueError(specs.unknown("method", method, _METHODS))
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

    from apla_marl.stability._repeats import Repeats

    repeats = Repeats(setting, start, workers, splits=method == "splitting")
    stages = max(2, (max_steps // _FIRST_STAGE).bit_length() - 1)
    value, error = last = math.nan, math.nan
    converged = False
    with progress(f"escape from {name}", max_steps) as report:
        for left in range(stages + 1, 0, -1):
            steps = min(max_steps >> left, max_steps - repeats.steps)
            if converged or 2 * steps < max_steps >> left:
                break
            if math.isnan((found := repeats.stage(steps, report))[0]):
                continue
            (earlier, earlier_error), (value, error) = last, found
            last, gap = found, abs(value - earlier)
            if gap > 3 * math.hypot(error, earlier_error):
                error = max(error, gap)
            else:
                converged = error <= precision and earlier_error <= 3 * precision
    notes = [] if converged else [_shortfall(name, value, error)]
    for note in notes:
        warnings.warn(note, stacklevel=2)
    if setting.game.num_players > 2 and method == "splitting":
        notes.append(_COARSE)
    return EscapeTime(
        log10_rounds=value,
        log10_error=error,
        converged=converged,
        steps=repeats.steps,
        agents=setting.labels,
        seed=setting.seed,
        notes=(*notes, *setting.notes),
    )


def _shortfall(name: str, value: float, error: float) -> str:
    if math.isnan(value):
        return (
            f"The budget ran out before an escape from {name} could be measured, so the time is "
            "unknown. Raise the step size or max_steps."
        )
    return (
        f"The budget ran out with the time to leave {name} at 10**({value:.2f} +- {error:.2f}). "
        "Such an estimate is likelier to be too long than too short; raise max_steps."
    )
