"""Many independent runs of one line-up, on the fastest engine."""

import warnings
from collections.abc import Callable, Sequence

from apla_marl import _checks, specs
from apla_marl._progress import progress
from apla_marl.agents import Agent, _streams
from apla_marl.agents._line_up import AgentsLike, Seat, line_up, new_agents
from apla_marl.engine._batch import Batch, NotCompilableError, new_batch
from apla_marl.engine._choice import ENGINES, choose
from apla_marl.engine._loop import Loop
from apla_marl.engine._play import about_seats
from apla_marl.engine._recorder import Recorder
from apla_marl.engine._result import Result
from apla_marl.engine._tally import SNAPSHOTS, Tally, checked_span, even_stops, new_tally, to_result
from apla_marl.envs._parallel import OBSERVATIONS, RepeatedGameEnv
from apla_marl.games import Game, make
from apla_marl.games._make import GameLike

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
    """Play `runs` independent runs of a repeated game.

    Args:
        game: A `Game`, a catalog name, a ``"name(key=value)"`` string or a file's path.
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
    if observation not in OBSERVATIONS:
        raise ValueError(specs.unknown("observation", observation, OBSERVATIONS))
    rounds, burn_in = checked_span(rounds, burn_in)
    runs, stops = _checks.whole("runs", runs, 1), even_stops(rounds, burn_in, snapshots)
    workers, seed, game = _checks.workers(workers), _checks.seed(seed), make(game)
    seats = line_up(game, agents)
    tally = new_tally(game.action_counts, runs, stops, burn_in)
    with progress("simulating", runs * rounds) as report:
        return fill_tally(game, seats, tally, seed, workers, report, engine, observation)


def fill_tally(
    game: Game,
    seats: Sequence[Seat],
    tally: Tally,
    seed: int,
    workers: int,
    report: Callable[[float], None],
    engine: str = "auto",
    observation: str = "none",
) -> Result:
    """Play the runs that an empty tally has room for. An exception from `report` stops them."""
    # Each run has a stream per player, and one more for the noise.
    shape = len(tally.reward_sums), game.num_players + 1
    streams = _streams.stream_states(seed, _streams.SIMULATION, *shape)
    first = new_agents(seats, streams[0])
    about = about_seats(seats, first)
    batch: Batch | None = None
    try:
        if engine != "python":
            batch = new_batch(game, seats, first, streams, observation)
    except NotCompilableError as reason:
        if engine != "auto":
            raise ValueError(
                f'the {engine} engine cannot run this: {reason}; use "python"'
            ) from None
    if batch is None:
        engine = "python"
        _run_in_python(game, seats, first, streams, observation, tally, report)
    else:
        from apla_marl.engine._driver import advance

        engine = choose(batch, engine, int(tally.stops[-1]))
        advance(batch, engine, tally, workers, report)
    return to_result(tally, game.action_names, game=game.name, engine=engine, seed=seed, **about)


def _run_in_python(
    game: Game,
    seats: Sequence[Seat],
    first: Sequence[Agent],
    streams: _streams.Words,
    observation: str,
    tally: Tally,
    report: Callable[[float], None],
) -> None:
    stops, done = tally.stops.tolist(), 0
    env = RepeatedGameEnv(game, stops[-1], observation, None)
    earlier: Sequence[Agent] = ()
    for run, states in enumerate(streams):
        agents = new_agents(seats, states) if run else first
        if run < 2 and len(set(map(id, (*earlier, *agents)))) < len(earlier) + len(agents):
            warnings.warn(_SHARED, stacklevel=4)
        earlier = agents
        env._rng = _streams.generator(states[-1])
        recorder = Recorder(game.action_counts, tally.burn_in, len(stops), stops)
        loop = Loop(env, env.reset()[0], seats, agents, recorder)
        done += loop.run(one_episode=False, report=lambda played: report(done + played))  # noqa: B023
        recorder.write(tally, run)
