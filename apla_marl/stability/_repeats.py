"""Independent repeats of the splitting kernel, which pool what they learn between stages."""

import math
from collections.abc import Callable

import numpy as np

from apla_marl._native.threads import private_zeros
from apla_marl.games.internal import Floats, Profile
from apla_marl.stability._kernels import splitting
from apla_marl.stability._kernels.course import count_bins, new_course
from apla_marl.stability._kernels.jobs import for_each_run
from apla_marl.stability._kernels.splitting import CYCLES, ESCAPES, GAVE_UP, ROUNDS, STEPS, TOTALS
from apla_marl.stability._setting import Setting

_REPEATS = 32
_HOME_SHARE = 0.5  # Of the steps of plain play.
_CYCLE_STEPS = 128.0  # The steps to aim for, over all copies of one cycle.
_EVEN_SHARE = 0.3  # Of those, the part that is spread evenly over the bins.
_COPIES_PER_CYCLE = 2
_MAX_ROW_NUMBERS, _MAX_LOG = 2**21, 2**22


class Repeats:
    """Each stage's repeats are independent and unbiased, whatever earlier stages taught them."""

    def __init__(self, setting: Setting, start: Profile, workers: int, *, splits: bool) -> None:
        self._batch, self._course = setting.batch([start] * _REPEATS), new_course(setting, start)
        self._workers, self._splits = workers, splits
        self._mass, self._flow = np.zeros((2, count_bins(self._course)))
        self._is_home = np.zeros(len(self._mass), np.bool_)
        self._cycles = self._escapes = 0.0
        self._cycle_steps = 4 * _CYCLE_STEPS  # As last measured.
        self.steps = 0

    def stage(self, steps: int, report: Callable[[float], None]) -> tuple[float, float]:
        """The logarithm of the mean time and its error, from about `steps` more; or NaN twice."""
        totals, found, before = np.zeros((_REPEATS, TOTALS)), {}, self.steps

        def collect(k: int, job: splitting.Job) -> None:
            visited = np.flatnonzero(job.mass > 0)
            totals[k], found[k] = job.totals, (visited, job.mass[visited], job.flow[visited])

        new_job = self._jobs(-(-steps // _REPEATS))
        for_each_run(
            splitting.do_job,
            self._batch,
            new_job,
            collect,
            self._workers,
            lambda n: report(before + n),
        )
        # In a fixed order, so that rounding does not depend on the threads.
        for visited, mass, flow in map(found.__getitem__, range(_REPEATS)):
            self._mass[visited] += mass
            self._flow[visited] += flow
        total = totals.sum(axis=0)
        self.steps += int(total[STEPS])
        self._escapes += total[ESCAPES]
        self._cycles += total[CYCLES]
        if total[CYCLES]:
            measured = total[STEPS] / total[CYCLES] * (2 if total[GAVE_UP] else 1)
            self._cycle_steps = max(measured, self._cycle_steps / 2, _CYCLE_STEPS / 2)
        elif self._splits:
            self._choose_home()
            return math.nan, math.nan
        return _log_ratio(totals)

    def _jobs(self, steps: int) -> Callable[[int], splitting.Job]:
        width, (least_visits, visits) = (
            splitting.MEMORY + self._batch.memory.shape[1],
            self._visits(),
        )
        most = _MAX_ROW_NUMBERS // (width * _COPIES_PER_CYCLE)
        cycles = max(min(int(0.4 * steps / self._cycle_steps), most), 2) if self._cycles else 0
        return lambda k: splitting.Job(
            course=self._course,
            is_home=self._is_home,
            cycles=cycles,
            max_steps=steps,
            least_visits=least_visits,
            visits=visits,
            known_mass=self._mass,
            known_cycles=self._cycles,
            known_escapes=self._escapes,
            mass=np.zeros(len(self._mass)),
            flow=np.zeros(len(self._mass)),
            totals=private_zeros(TOTALS),
            root=private_zeros(width),
            rows=np.empty((2, _COPIES_PER_CYCLE * cycles + 2, width)),
            heads=np.zeros(len(self._mass), np.int64),
            log=np.empty((min(splitting.OVERRUN * steps, _MAX_LOG), 3)),
        )

    def _choose_home(self) -> None:
        """Home is the bins that plain play visits most."""
        order = np.argsort(-self._mass, kind="stable")
        enough = np.searchsorted(self._mass[order].cumsum(), _HOME_SHARE * self._mass.sum())
        self._is_home[order[: enough + 1]] = True
        self._cycles = float(self._mass[self._is_home].sum())

    def _visits(self) -> tuple[float, Floats]:
        """The visits per cycle that every bin gets, and those that follow the escapes so far."""
        visited = self._mass[self._mass > 0]
        bins = max(float((visited / np.maximum(visited, self._escapes)).sum()), _CYCLE_STEPS)
        if not self._flow.any():
            return _CYCLE_STEPS / bins, self._flow
        guided = (1 - _EVEN_SHARE) * _CYCLE_STEPS * self._flow / self._flow.sum()
        return _EVEN_SHARE * _CYCLE_STEPS / bins, guided


def _log_ratio(totals: Floats) -> tuple[float, float]:
    rounds, escapes = totals[:, ROUNDS], totals[:, ESCAPES]
    if totals[:, GAVE_UP].any() or np.count_nonzero(escapes) < 2:
        return math.nan, math.nan
    influence = escapes / escapes.mean() - rounds / rounds.mean()
    error = influence.std(ddof=1) / math.sqrt(len(totals)) / math.log(10)
    return math.log10(rounds.sum()) - math.log10(escapes.sum()), float(error)
