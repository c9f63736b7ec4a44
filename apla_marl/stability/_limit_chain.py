"""The finite chain between pure states that governs play when trembles are rare."""

import math
import warnings
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from apla_marl import _checks
from apla_marl._native.threads import private_zeros
from apla_marl._progress import progress
from apla_marl.agents.internal import AgentsLike
from apla_marl.games.internal import Floats, GameLike, Profile
from apla_marl.stability._assumptions import all_checks
from apla_marl.stability._markov import closed_classes, distribution_errors, gth
from apla_marl.stability._setting import Setting, new_setting

MAX_STATES = 256
MAX_SAMPLES = 10**9
_MIN_JOBS = 16
# The chain is the limit of vanishing trembles, and Property 2 is advice.
_NOT_NEEDED = ("trembles", "Property 2")


@dataclass(frozen=True, eq=False, kw_only=True)
class LimitChain:
    """What `limit_chain` found. What the samples cannot tell is NaN, and `notes` says why.

    Attributes:
        states: The profiles of the chain's states, sorted.
        matrix: ``matrix[i, j]`` is the share of the samples from state ``i`` that ended in ``j``.
        errors: Standard errors of the entries. One never sampled gets that of a single sample.
        upper_bounds: What each entry is below, with 95% confidence; for an entry that was never
            sampled, this is all that is known.
        distribution: The invariant distribution.
        distribution_errors: Its standard errors, which allow for transitions never sampled.
        samples: The number of samples behind each row.
        agents: Each seat's agent, with any parameter that was set for it to suit the game.
        seed: The seed that repeats this result.
        notes: What a reader of these numbers has to know, in plain words.
    """

    states: list[Profile]
    matrix: Floats
    errors: Floats
    upper_bounds: Floats
    distribution: Floats
    distribution_errors: Floats
    samples: NDArray[np.int64]
    agents: tuple[str, ...]
    seed: int
    notes: tuple[str, ...] = field(repr=False)


def limit_chain(
    game: GameLike,
    agents: AgentsLike,
    *,
    trembles: int = 2,
    samples: int = 100_000,
    seed: int | None = None,
    max_steps: int = 500_000_000,
    workers: int | None = None,
) -> LimitChain:
    """Sample the chain between pure states of learning automata, and solve it.

    From a pure state, `trembles` players, chosen uniformly, tremble once. All then play on
    without trembles until a pure state is reached. Notes that put the result in doubt are also
    given as warnings.

    Args:
        game: Without noise, and giving at most 256 states.
        agents: Automata, as for `make_agents`. Their `tremble` plays no part.
        trembles: 2 gives the chain of the paper's Theorem 1, whose states are the pure
            equilibria; at any other pure state single trembles follow until one is reached.
            1 gives the chain of the earlier analysis of PLA, over all pure states.
        samples: From each state; at most 10**9.
        seed: If None, one is drawn and recorded in the result.
        max_steps: The budget, in rounds that cannot be skipped, shared equally by the states.
            Samples under way when it runs out may take as much again.
        workers: The number of threads, which does not change the result; None for all cores.
    """
    trembles, samples = (
        _checks.whole("trembles", trembles, 1, 2),
        _checks.whole("samples", samples, 1, MAX_SAMPLES),
    )
    max_steps, workers = _checks.whole("max_steps", max_steps, 1), _checks.workers(workers)
    setting = new_setting(game, agents, _checks.seed(seed))
    states = chain_states(setting, trembles)
    counts, is_settled = sample_chain(setting, states, trembles, samples, max_steps, workers)

    from scipy.special import betaincinv

    n = np.where(is_settled, counts.sum(axis=1), np.nan)[:, None]
    distribution, errors, doubts = _solve(setting, states, counts, is_settled)
    for check in all_checks(setting.analysis, setting.agents) if trembles == 2 else ():
        if not check.holds and not check.name.startswith(_NOT_NEEDED):
            doubts.append(
                f"The paper's theorem assumes {check.name}, but {check.reason}. So this chain "
                "need not describe the long run."
            )
    if is_settled.all() and n.min() < samples:
        doubts.append(
            f"The budget ran out after as few as {n.min():,.0f} of the {samples:,} samples from a "
            "state; raise max_steps."
        )
    for doubt in doubts:
        warnings.warn(doubt, stacklevel=2)
    unseen = int((counts[is_settled] == 0).sum())
    remark = f"Transitions that were never sampled ({unseen:,} here) are bounded, not zero."
    return LimitChain(
        states=states,
        matrix=counts / n,
        errors=np.sqrt(np.maximum(counts, 1) * np.maximum(n - counts, 1) / n) / n,
        upper_bounds=np.where(counts == n, 1.0, betaincinv(counts + 1, n - counts, 0.95)),
        distribution=distribution,
        distribution_errors=errors,
        samples=counts.sum(axis=1).astype(np.int64),
        agents=setting.labels,
        seed=setting.seed,
        notes=(*doubts, *[remark] * bool(unseen), *setting.notes),
    )


def chain_states(setting: Setting, trembles: int) -> list[Profile]:
    """The states of the chain, unless there is no such chain."""
    game = setting.game
    setting.automata("the limit chain")
    if game._is_random:
        chance = "noise" if game.noise else "a lottery"
        raise ValueError(
            f"a game with {chance} has no pure states, since aspirations never come to rest, and "
            "so no limit chain; use long_run, or its mean: Game(game.payoffs)"
        )
    if trembles > game.num_players:
        raise ValueError("trembles=2 needs two players or more; use trembles=1")
    if trembles == 2 and not setting.analysis.pure_nash:
        raise ValueError(
            f"{game.name} has no pure equilibrium, so Theorem 1's chain has no states; use "
            "long_run, or trembles=1"
        )
    count = len(setting.analysis.pure_nash) if trembles == 2 else math.prod(game.action_counts)
    if count > MAX_STATES:
        raise ValueError(
            f"this chain would have {count:,} states, and the limit is {MAX_STATES}; use long_run"
        )
    return setting.analysis.pure_nash[:] if trembles == 2 else list(np.ndindex(game.action_counts))


def sample_chain(
    setting: Setting,
    states: list[Profile],
    trembles: int,
    samples: int,
    max_steps: int,
    workers: int,
    delay: int = 0,
) -> tuple[Floats, NDArray[np.bool_]]:
    """The counts of transitions, and for each state whether all its samples came to an end."""
    from apla_marl.stability._kernels import chain
    from apla_marl.stability._kernels.jobs import for_each_run

    parts = min(-(-_MIN_JOBS // len(states)), samples)
    starts = [state for state in states for _ in range(parts)]
    batch, places = setting.batch(starts), setting.places(states)
    for player in range(setting.game.num_players):
        batch.memory[:, batch.column(player, "tremble")] = 0.0
    counts = np.zeros((len(starts), len(states) + 1))

    def new_job(k: int) -> chain.Job:
        start, share = np.array(starts[k], np.int64), (samples + k % parts) // parts
        arrivals = private_zeros(len(states) + 1)
        steps = -(-max_steps // len(starts))
        return chain.Job(start, trembles, delay, share, steps, places, arrivals)

    def collect(k: int, job: chain.Job) -> None:
        counts[k] = job.counts

    with progress("limit chain", samples * len(states)) as report:
        for_each_run(chain.do_job, batch, new_job, collect, workers, report)
    counts = counts.reshape(len(states), parts, -1).sum(axis=1)
    return counts[:, :-1], counts[:, -1] == 0


def _solve(
    setting: Setting, states: list[Profile], counts: Floats, is_settled: NDArray[np.bool_]
) -> tuple[Floats, Floats, list[str]]:
    """The invariant distribution and its errors; or NaN, and the reason."""
    name, unknown = setting.game._profile_name, np.full(len(states), np.nan)
    if not is_settled.all():
        reason = (
            f"Play from {name(states[int(is_settled.argmin())])} did not settle in one of the "
            "chain's states within the budget, so its row and the distribution are unknown. "
            "Raise the step size or max_steps."
        )
        return unknown, unknown.copy(), [reason]
    classes = closed_classes(counts)
    if len(classes) > 1:
        examples = " or ".join(name(states[members[0]]) for members in classes[:3])
        reason = (
            f"The samples leave {len(classes)} closed classes: none got away for good from "
            f"{examples}. So they do not tell which is stable, and the distribution is unknown. "
            "Raise the step size or samples, or compare the states with escape_time."
        )
        return unknown, unknown.copy(), [reason]
    matrix, distribution = counts / counts.sum(axis=1, keepdims=True), np.zeros(len(states))
    distribution[classes[0]] = gth(matrix[np.ix_(classes[0], classes[0])])
    return distribution, distribution_errors(counts, distribution, setting.seed), []
