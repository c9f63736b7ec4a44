"""Many independent runs of one line-up, on the fastest engine."""

import warnings
from collections.abc import Callable, Sequence
from typing import NamedTuple

from apla_marl import _checks, specs
from apla_marl._native import CompileError, numba_at_work
from apla_marl._progress import progress
from apla_marl.agents import Agent
from apla_marl.agents.internal import AgentsLike, Alike, LineUp, line_up, model_agents, new_agents
from apla_marl.engine._batch import Batch, NotCompilableError, new_batch
from apla_marl.engine._choice import ENGINES, choose
from apla_marl.engine._driver import advance
from apla_marl.engine._loop import Loop
from apla_marl.engine._play import about_seats, policy_states
from apla_marl.engine._recorder import Recorder, write_policies
from apla_marl.engine._result import Result
from apla_marl.engine._shares import to_result
from apla_marl.engine._totals import (
    SNAPSHOTS,
    Totals,
    check_room,
    checked_span,
    even_stops,
    is_pooled,
    new_totals,
    reward_weight,
)
from apla_marl.engine._warnings import warn_of_ignored_observations, warn_of_small_rewards
from apla_marl.envs.internal import GameEnv, check_observation, env_of, observed
from apla_marl.games import make
from apla_marl.games.internal import AnyGame, GameLike, has_function
from apla_marl.rules.internal import Words, streams

# Python plays this many rounds of one player in less time than Numba takes over a user's code.
_WORTH_COMPILING = 100_000
_SHARED = (
    "a factory returned the same agent twice, so seats or runs share what it learns; return a new "
    "agent from every call"
)


def simulate(
    game: GameLike,
    agents: AgentsLike,
    rounds: int,
    *,
    runs: int = 1,
    burn_in: int = 0,
    seed: int | None = None,
    engine: str = "auto",
    workers: int | None = None,
    snapshots: int = SNAPSHOTS,
    observation: str = "none",
) -> Result:
    """Play `runs` independent runs of a repeated game, or of a Markov game, whose episodes restart.

    Args:
        game: A `Game` or `MarkovGame`, a catalog name, a ``"name(key=value)"`` string or a path.
        agents: As for `make_agents`. Ready agents are templates: every run starts from their
            state, on a new random stream, and they stay unchanged.
        rounds: The number of rounds in each run.
        runs: Run ``k`` is the same whatever `runs` and `workers` are.
        burn_in: The number of rounds that shares and means leave out.
        seed: If None, one is drawn and recorded in the result.
        engine: ``"python"``, ``"compiled"``, ``"lanes"``, ``"jump"``, or ``"auto"`` for the
            fastest that applies. The first three give identical results.
        workers: The number of threads for a compiled engine; None for all available cores.
        snapshots: The number of evenly spaced snapshots; one more is taken at `burn_in`.
        observation: What agents observe, as in `parallel_env`.
    """
    if engine not in ENGINES:
        raise ValueError(specs.unknown("engine", engine, ENGINES))
    check_observation(observation)
    rounds, burn_in = checked_span(rounds, burn_in)
    runs, stops = _checks.whole("runs", runs, 1), even_stops(rounds, burn_in, snapshots)
    workers, seed, game = _checks.workers(workers), _checks.seed(seed), make(game)
    seats = line_up(game, agents, rounds=rounds)
    with progress("simulating", runs * rounds) as report:
        span = Span(stops, burn_in, range(runs))
        return run_seats(game, seats, span, seed, workers, report, engine, observation)


class Span(NamedTuple):
    """Which runs to play, and where to cut them."""

    stops: Sequence[int]
    burn_in: int
    runs: range


def run_seats(
    game: AnyGame,
    seats: LineUp,
    span: Span,
    seed: int,
    workers: int,
    report: Callable[[float], None],
    engine: str = "auto",
    observation: str = "none",
    work: float | None = None,
) -> Result:
    """`simulate`, for arguments that are checked. An exception from `report` stops the runs.

    `work` is the number of rounds that compiling would serve, if these runs are only some of them.
    """
    stops, burn_in, runs = span.stops, span.burn_in, len(span.runs)
    check_room(game.action_counts, runs, len(stops), is_pooled=is_pooled(game))
    env = observed(game, observation)
    # Each run has a stream per player, and one more for the game.
    words = streams.stream_states(seed, streams.SIMULATION, span.runs.stop, len(seats) + 1)
    words = words[span.runs.start :]
    first = model_agents(seats, words[0])
    about = about_seats(seats, first, game) | {"game": game.name, "seed": seed}
    if env._count_states() > 1:
        warn_of_ignored_observations(first.kinds)
    states, kept = policy_states(env, first.kinds, runs)
    totals = new_totals(game.action_counts, runs, stops, burn_in, kept, is_pooled=is_pooled(game))
    used = "python"
    try:
        if engine != "python":
            batch = new_batch(env, seats, first, words)
            if (
                used := _engine_for(batch, engine, stops[-1], work or runs * stops[-1])
            ) != "python":
                advance(batch, used, totals, workers, report)
    except (NotCompilableError, CompileError) as reason:
        if engine != "auto":
            raise ValueError(
                f'the {engine} engine cannot run this: {reason}; use "python"'
            ) from None
        if isinstance(reason, CompileError):
            warn_of_python(reason)
        used = "python"
    if used == "python":
        _run_in_python(env_of(game, stops[-1], observation), seats, first, words, totals, report)
    result = to_result(totals, game.action_names, reward_weight(game), states, engine=used, **about)
    warn_of_small_rewards(game, first, result)
    return result


def will_compile(game: AnyGame, seats: LineUp, observation: str, rounds: int, work: float) -> bool:
    """Whether ``"auto"`` takes a compiled engine. A CompileError says why it cannot."""
    words = streams.stream_states(0, streams.SIMULATION, 1, len(seats) + 1)
    try:
        batch = new_batch(observed(game, observation), seats, model_agents(seats, words[0]), words)
    except NotCompilableError:
        return False
    if _engine_for(batch, "auto", rounds, work) == "python":
        return False
    with numba_at_work():
        if _has_users_code(batch):
            from apla_marl.engine._match import new_match

            new_match(batch, calls_rules=True)
    return True


def warn_of_python(reason: object) -> None:
    """Say why a job that was meant to be compiled is not."""
    warnings.warn(f"{reason}. So this runs in Python, which is slower", stacklevel=4)


def _engine_for(batch: Batch, engine: str, rounds: int, work: float) -> str:
    """Our own code is compiled once and for all, but a user's in every process."""
    chosen = choose(batch, engine, rounds)
    is_small = work * len(batch.agents) < _WORTH_COMPILING and _has_users_code(batch)
    return "python" if engine == "auto" and is_small and chosen != "jump" else chosen


def _has_users_code(batch: Batch) -> bool:
    return has_function(batch.game) or not all(own._schema.is_built_in for own in batch.rules.kinds)


def _run_in_python(
    env: GameEnv,
    seats: LineUp,
    first: Alike[Agent],
    words: Words,
    totals: Totals,
    report: Callable[[float], None],
) -> None:
    stops, done, weight = totals.stops.tolist(), 0, reward_weight(env.game)
    env._counts_across_episodes = True
    earlier: Sequence[Agent] = ()
    for run, own in enumerate(words):
        are_models = first.places is seats.alike.places  # Those stand for many, and cannot play.
        agents = new_agents(seats, own) if run or are_models else list(first)
        if run < 2 and len(set(map(id, (*earlier, *agents)))) < len(earlier) + len(agents):
            warnings.warn(_SHARED, stacklevel=4)
        earlier = agents
        env._rng, env._round = streams.generator(own[-1]), 0
        counts, burn_in = env.game.action_counts, totals.burn_in
        recorder = Recorder(counts, burn_in, len(stops), stops, weight, totals.is_pooled)
        loop = Loop(env, env.reset()[0], seats, agents, recorder)
        done += loop.run(lambda played: report(done + played))  # noqa: B023
        recorder.write(totals, run)
        if totals.policies.size:
            write_policies(totals, run, env, agents)
