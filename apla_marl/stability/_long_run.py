"""The long-run share of each profile, by plain simulation from different starts."""

import itertools
import math
from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from apla_marl import _checks
from apla_marl._progress import progress
from apla_marl.agents.internal import AgentsLike
from apla_marl.engine.internal import (
    Batch,
    advance,
    choose,
    even_stops,
    eventful_share,
    new_totals,
    profile_strides,
)
from apla_marl.games.internal import Floats, GameLike, Profile
from apla_marl.stability._mixing import Epochs
from apla_marl.stability._setting import Setting, new_setting

_RUNS = 128
_MIN_STARTS, _MAX_STARTS = 4, 64
_FIRST_EPOCH = 256
_LOOKS, _SPACING = 1024, 32  # At a run's strategies: per epoch at most, and rounds apart at least.
_COMMITTED = 0.9  # A run is at an equilibrium when every strategy puts this much on it.
# By default each engine may update this many probabilities: up to a minute on two cores.
_WORK = {"compiled": 5e9, "lanes": 4e10, "jump": 2e9}


@dataclass(frozen=True, eq=False, kw_only=True)
class LongRun:
    """What `long_run` found.

    Attributes:
        shares: The share of the rounds at each profile, shaped ``action_counts``. Unless `mixed`
            is true they reflect where the runs started, and are not the long run.
        errors: Their standard errors. For runs that have not mixed, the spread between runs.
        switches: How often a run was seen to go from one pure equilibrium to another.
        mixed: Whether the runs have forgotten where they started.
        converged: Whether they have, and every error is within `precision`.
        rounds: The number of rounds played, over all runs.
        engine: The engine that ran.
        agents: Each seat's agent, with any parameter that was set for it to suit the game.
        seed: The seed that repeats this result.
        notes: What a reader of these numbers has to know, in plain words.
    """

    shares: Floats
    errors: Floats
    switches: int
    mixed: bool
    converged: bool
    rounds: int
    engine: str
    agents: tuple[str, ...]
    seed: int
    notes: tuple[str, ...] = field(repr=False)


def long_run(
    game: GameLike,
    agents: AgentsLike,
    *,
    precision: float = 0.005,
    max_rounds: int | None = None,
    seed: int | None = None,
    workers: int | None = None,
) -> LongRun:
    """The share of the rounds that built-in learners spend at each profile in the long run.

    128 independent runs start from the pure equilibria and some other profiles. Their length
    doubles until they have forgotten their starts and every standard error is within
    `precision`. The first quarter of each run is burn-in.

    Args:
        game: Of up to 65,536 profiles.
        agents: As for `make_agents`. What ready agents have learned is replaced by the starts.
        precision: The standard error to reach.
        max_rounds: The budget, over all runs. None allows up to a minute on two cores.
        seed: If None, one is drawn and recorded in the result.
        workers: The number of threads, which does not change the result; None for all cores.
    """
    precision, workers = _checks.real("precision", precision, "(0, 1]"), _checks.workers(workers)
    if max_rounds is not None:
        max_rounds = _checks.whole("max_rounds", max_rounds, 4 * _RUNS)
    setting = new_setting(game, agents, _checks.seed(seed))
    counts = setting.game.action_counts
    starts = list(itertools.islice(itertools.cycle(_starts(setting)), _RUNS))
    batch = setting.batch(starts)
    engine = choose(batch, "auto", 2**53)
    budget = (max_rounds or _default_budget(batch, engine)) // _RUNS
    doublings = max(2, (budget // _FIRST_EPOCH).bit_length() - 1)

    flat_starts = np.dot(starts, profile_strides(counts))
    epochs, played = Epochs(flat_starts.tolist(), math.prod(counts)), 0
    runs = _Runs(setting, batch, engine, workers)
    with progress("long-run shares", budget * _RUNS) as report:
        for left in range(doublings, -1, -1):
            epochs.add(runs.advance((budget >> left) - played, report))
            played = budget >> left
            if left <= doublings - 2:
                shares, errors, is_mixed = epochs.estimate()
                if converged := is_mixed and bool(errors.max() <= precision):
                    break
    return LongRun(
        shares=shares.reshape(counts),
        errors=errors.reshape(counts),
        switches=runs.switches,
        mixed=is_mixed,
        converged=converged,
        rounds=played * _RUNS,
        engine=engine,
        agents=setting.labels,
        seed=setting.seed,
        notes=_notes(setting, is_mixed, converged, played, float(errors.max())),
    )


def _starts(setting: Setting) -> list[Profile]:
    """The welfare optimum, the equilibria with the best first, and others if these are few."""
    analysis, rng = setting.analysis, np.random.default_rng(setting.seed)
    best, every = analysis.payoff_dominant, analysis.pure_nash
    starts = dict.fromkeys(analysis.welfare_optimal[:1])
    for profiles, limit in ((best, _MAX_STARTS // 2), (every, _MAX_STARTS)):
        for place in rng.permutation(len(profiles)):
            if len(starts) < limit:
                starts[profiles[place]] = None
    shape = setting.game.action_counts
    for place in rng.permutation(math.prod(shape))[: 2 * _MIN_STARTS]:
        if len(starts) < _MIN_STARTS:
            starts[tuple(map(int, np.unravel_index(place, shape)))] = None
    return sorted(starts)


def _default_budget(batch: Batch, engine: str) -> int:
    busy = max(eventful_share(batch, math.inf), 1e-5) if engine == "jump" else 1.0
    return int(_WORK[engine] / sum(batch.game.action_counts) / busy)


class _Runs:
    """Advances the runs, and watches them switch between equilibria."""

    def __init__(self, setting: Setting, batch: Batch, engine: str, workers: int) -> None:
        self._batch, self._engine, self._workers = batch, engine, workers
        self._equilibria = setting.places(setting.analysis.pure_nash)
        self._last = np.full(_RUNS, -1)  # Not the starts, which a rule may take no notice of.
        self._played = self.switches = 0

    def advance(self, rounds: int, report: Callable[[float], None]) -> Floats:
        """Play on, and return the counts of each profile in each run."""
        counts = self._batch.game.action_counts
        stops = np.array([0, *even_stops(rounds, 0, min(-(-rounds // _SPACING), _LOOKS))])
        at_a_time = max(1, 4096 // sum(counts))  # This bounds the memory that snapshots take.
        total = np.zeros((_RUNS, math.prod(counts)))
        for first in range(0, len(stops) - 1, at_a_time):
            own = (stops[first + 1 : first + 1 + at_a_time] - stops[first]).tolist()
            totals = new_totals(counts, _RUNS, own, 0)
            advance(
                self._batch,
                self._engine,
                totals,
                self._workers,
                lambda done: report(self._played + done),
            )
            self._played += own[-1] * _RUNS
            total += totals.profile_counts
            self._watch(totals.strategies)
        return total

    def _watch(self, strategies: Floats) -> None:
        counts = self._batch.game.action_counts
        own = np.split(strategies, np.cumsum(counts)[:-1], axis=2)
        likeliest = np.ravel_multi_index([x.argmax(axis=2) for x in own], counts)
        is_committed = np.all([(x >= _COMMITTED).any(axis=2) for x in own], axis=0)
        for run, seen in enumerate(np.where(is_committed, self._equilibria[likeliest], -1)):
            path = np.append(self._last[run], seen)
            if (path := path[path >= 0]).size:
                self.switches += int(np.count_nonzero(np.diff(path)))
                self._last[run] = path[-1]


def _notes(
    setting: Setting, is_mixed: bool, converged: bool, rounds: int, error: float
) -> tuple[str, ...]:
    notes = []
    if not is_mixed:
        notes.append(
            f"After {rounds:,} rounds each, the runs still depend on where they started, so these "
            "shares are not the long run. Raise max_rounds, or the step size or the tremble; "
            "escape_time can tell how long it would take."
        )
    elif not converged:
        notes.append(f"The budget ran out with errors of up to {error:.2g}; raise max_rounds.")
    if (equilibria := len(setting.analysis.pure_nash)) >= _MAX_STARTS:
        notes.append(f"The runs started from only some of the {equilibria:,} pure equilibria.")
    return (*notes, *setting.notes)
