"""Trains agents in any ``ParallelEnv``."""

from collections.abc import Sequence
from typing import Any

from pettingzoo import AECEnv

from apla_marl import _checks
from apla_marl._progress import progress
from apla_marl.agents import Agent
from apla_marl.agents._learner import Learner
from apla_marl.agents._line_up import AgentsLike, Seat, game_behind, line_up, seat_agents
from apla_marl.engine._loop import Loop
from apla_marl.engine._recorder import Recorder
from apla_marl.engine._result import Result
from apla_marl.engine._tally import (
    MAX_SNAPSHOTS,
    SNAPSHOTS,
    checked_span,
    even_stops,
    new_tally,
    to_result,
)


def play(
    env: Any,
    agents: AgentsLike,
    *,
    rounds: int | None = None,
    burn_in: int = 0,
    seed: int | None = None,
    snapshots: int = SNAPSHOTS,
) -> Result:
    """Let agents play and learn in a ``ParallelEnv`` with discrete actions, ours or not.

    Args:
        env: It is reset first.
        agents: As for `make_agents`. Ready agents are trained in place, on their own streams.
        rounds: The number of steps, with resets in between; None for one episode.
        burn_in: The number of rounds that shares and means leave out.
        seed: Seeds the first reset, and the agents that are made here.
        snapshots: About how many snapshots the history holds at most.
    """
    if isinstance(env, AECEnv) or not hasattr(env, "possible_agents"):
        raise ValueError(
            f"env must be a PettingZoo ParallelEnv with possible_agents, not a {type(env).__name__}"
            "; use parallel_env(game), or simulate(game, ...)"
        )
    seed = None if seed is None else _checks.seed(seed)
    snapshots = _checks.whole("snapshots", snapshots, 1, MAX_SNAPSHOTS)
    burn_in = _checks.whole("burn_in", burn_in)
    seats = line_up(env, agents)
    game, counts = game_behind(env), [len(seat.actions) for seat in seats]
    if rounds is None and game is not None:
        rounds = env.max_cycles
    stops = None if rounds is None else even_stops(*checked_span(rounds, burn_in), snapshots)
    seated = list(seat_agents(seats, seed).values())
    recorder = Recorder(counts, burn_in, snapshots, stops)
    loop = Loop(env, env.reset(seed=seed)[0], seats, seated, recorder)
    with progress("playing", rounds) as report:
        checked_span(loop.run(one_episode=rounds is None, report=report), burn_in)
    tally = new_tally(counts, 1, recorder.stops, burn_in)
    recorder.write(tally, 0)
    names = game.action_names if game else tuple(tuple(map(str, seat.actions)) for seat in seats)
    return to_result(
        tally, names, game=str(env), engine="python", seed=seed, **about_seats(seats, seated)
    )


def about_seats(seats: Sequence[Seat], agents: Sequence[Agent]) -> dict[str, Any]:
    """The fields of a `Result` that say who played."""
    return {
        "players": tuple(str(seat.name) for seat in seats),
        "agents": tuple(seat.label for seat in seats),
        "parameters": tuple(
            dict(agent._arguments if isinstance(agent, Learner) else seat.recipe.arguments)
            for seat, agent in zip(seats, agents, strict=True)
        ),
    }
