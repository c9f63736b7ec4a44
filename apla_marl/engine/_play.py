"""Trains agents in any ``ParallelEnv``."""

from collections.abc import Sequence
from typing import Any

from pettingzoo import AECEnv

from apla_marl import _checks
from apla_marl._progress import progress
from apla_marl.agents import Agent
from apla_marl.agents.internal import AgentsLike, Seat, game_behind, line_up, seat_agents
from apla_marl.engine._batch import count_states
from apla_marl.engine._loop import Loop
from apla_marl.engine._recorder import Recorder, write_policies
from apla_marl.engine._result import Result
from apla_marl.engine._totals import (
    MAX_SNAPSHOTS,
    SNAPSHOTS,
    checked_span,
    even_stops,
    new_totals,
    reward_weight,
    to_result,
)
from apla_marl.engine._warnings import Watch, warn_of_small_rewards
from apla_marl.envs.internal import GameEnv
from apla_marl.games import Game
from apla_marl.rules import Rule

_MAX_POLICY_NUMBERS = 2**26  # Of policies over the last actions, whose number soon explodes.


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
    if rounds is None and isinstance(game, Game):
        rounds = env.max_cycles
    stops = None if rounds is None else even_stops(*checked_span(rounds, burn_in), snapshots)
    by_name = seat_agents(seats, seed)
    seated, weight = list(by_name.values()), reward_weight(game)
    recorder = Recorder(counts, burn_in, snapshots, stops, weight)
    loop = Loop(env, env.reset(seed=seed)[0], seats, seated, recorder, Watch(by_name))
    with progress("playing", rounds) as report:
        checked_span(loop.run(one_episode=rounds is None, report=report), burn_in)
    states, kept = policy_states(env, seated, 1) if game else (0, 0)
    totals = new_totals(counts, 1, recorder.stops, burn_in, kept)
    recorder.write(totals, 0)
    if kept:
        write_policies(totals, 0, env, seated)
    names = game.action_names if game else tuple(tuple(map(str, seat.actions)) for seat in seats)
    about = about_seats(seats, seated) | {"game": str(env), "engine": "python", "seed": seed}
    result = to_result(totals, names, weight, states, **about)
    warn_of_small_rewards(game, seated, result)
    return result


def policy_states(env: GameEnv, agents: Sequence[Agent], runs: int) -> tuple[int, int]:
    """The states of a result's policies, and how many of them have to be kept apart."""
    states = env._count_states()
    size = runs * states * sum(env.game.action_counts)
    if isinstance(env.game, Game) and states > 1 and size > _MAX_POLICY_NUMBERS:
        return 0, 0
    is_foreign = not all(isinstance(agent, Rule) for agent in agents)
    return states, states if is_foreign and states > 1 else count_states(env, agents)


def about_seats(seats: Sequence[Seat], agents: Sequence[Agent]) -> dict[str, Any]:
    """The fields of a `Result` that say who played."""
    return {
        "players": tuple(str(seat.name) for seat in seats),
        "agents": tuple(seat.label for seat in seats),
        "parameters": tuple(
            dict(agent._arguments if isinstance(agent, Rule) else seat.recipe.arguments)
            for seat, agent in zip(seats, agents, strict=True)
        ),
    }
