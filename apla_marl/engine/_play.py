"""Trains or evaluates agents in any env with discrete actions."""

import math
import reprlib
from collections.abc import Callable, Sequence
from typing import Any

import gymnasium

from apla_marl import _checks
from apla_marl._progress import progress
from apla_marl.agents import Agent
from apla_marl.agents.internal import (
    AgentsLike,
    Alike,
    LineUp,
    frozen,
    game_behind,
    line_up,
    seat_agents,
)
from apla_marl.engine._batch import count_states
from apla_marl.engine._loop import Loop
from apla_marl.engine._population import drawing_of
from apla_marl.engine._recorder import Recorder, write_policies
from apla_marl.engine._result import Result
from apla_marl.engine._shares import to_result
from apla_marl.engine._totals import (
    MAX_SNAPSHOTS,
    SNAPSHOTS,
    checked_span,
    even_stops,
    is_pooled,
    new_totals,
    reward_weight,
)
from apla_marl.engine._warnings import Watch, warn_of_small_rewards
from apla_marl.envs.internal import Observed, adapted, show_masks_to
from apla_marl.games import Game
from apla_marl.games.internal import AnyGame, network_of
from apla_marl.rules import Rule

_MAX_POLICY_NUMBERS = 2**26  # Of policies over the last actions, whose number soon explodes.


def play(
    env: Any,
    agents: AgentsLike,
    *,
    rounds: int | None = None,
    episodes: int | None = None,
    learn: bool = True,
    burn_in: int = 0,
    seed: int | None = None,
    snapshots: int = SNAPSHOTS,
) -> Result:
    """Let agents play in an env with discrete actions, ours or not.

    Args:
        env: A PettingZoo ``ParallelEnv`` or ``AECEnv``, or a Gymnasium env with one agent or a
            tuple of them. It is reset first.
        agents: As for `make_agents`. Ready agents are trained in place, on their own streams.
        rounds: The number of steps, with resets in between. Where players take turns, a step is
            one move.
        episodes: The number of episodes. With both, play ends at whichever comes first; with
            neither, after one episode.
        learn: If False the agents stay unchanged, and rules play their policy without trembles or
            exploration.
        burn_in: The number of rounds that shares and means leave out.
        seed: Seeds the first reset, the agents that are made here, and the draws of an evaluation.
        snapshots: About how many snapshots the history holds at most.
    """
    game = game_behind(adapted(env))
    if not isinstance(learn, bool):
        raise ValueError(f"learn must be True or False, not {reprlib.repr(learn)}")
    seed = None if seed is None else _checks.seed(seed)
    snapshots = _checks.whole("snapshots", snapshots, 1, MAX_SNAPSHOTS)
    burn_in = _checks.whole("burn_in", burn_in)
    if episodes is not None or rounds is None:
        episodes = _checks.whole("episodes", 1 if episodes is None else episodes, 1)
    if episodes and rounds is None and isinstance(game, Game):
        rounds = episodes * env.max_cycles
    stops = None if rounds is None else even_stops(*checked_span(rounds, burn_in), snapshots)
    seats = line_up(env, agents, rounds=rounds)
    seated = list(seat_agents(seats, seed).values())
    with progress("playing", rounds) as report:
        limits = {"episodes": episodes or math.inf, "snapshots": snapshots}
        return play_seats(env, seats, seated, stops, burn_in, seed, report, learn=learn, **limits)


def play_seats(
    env: Any,
    seats: LineUp,
    agents: Sequence[Agent],
    stops: Sequence[int] | None,
    burn_in: int,
    seed: int | None,
    report: Callable[[float], None],
    *,
    learn: bool = True,
    episodes: float = math.inf,
    longest: float = math.inf,
    snapshots: Any = 1,
) -> Result:
    """`play`, for arguments that are checked. No episode may be longer than `longest`."""
    inner, by_name = adapted(env), {seat.name: own for seat, own in zip(seats, agents, strict=True)}
    game, counts = game_behind(inner), [len(seat.actions) for seat in seats]
    show_masks_to(inner, by_name)
    recorder = Recorder(counts, burn_in, snapshots, stops, reward_weight(game), is_pooled(game))
    players, watch = (agents, Watch(by_name)) if learn else (frozen(agents, seed), None)
    loop = Loop(inner, inner.reset(seed=seed)[0], seats, players, recorder, watch)
    played = loop.run(report, episodes, longest)
    loop.leave()
    checked_span(played, burn_in)
    states, kept = policy_states(inner, agents, 1) if game else (0, 0)
    totals = new_totals(counts, 1, recorder.stops, burn_in, kept, is_pooled=recorder.is_pooled)
    recorder.write(totals, 0)
    if kept:
        write_policies(totals, 0, inner, agents)
    names = game.action_names if game else tuple(tuple(map(str, seat.actions)) for seat in seats)
    about = about_seats(seats, Alike.of(agents), game)
    about |= {"game": _name_of(env), "engine": "python", "seed": seed}
    result = recorder.with_episodes(to_result(totals, names, recorder.weight, states, **about))
    if learn:
        warn_of_small_rewards(game, Alike.of(agents), result)
    return result


def _name_of(env: Any) -> str:
    spec = getattr(env, "spec", None) if isinstance(env, gymnasium.Env) else None
    return str(env if spec is None else spec.id)  # Gymnasium would list all its wrappers.


def policy_states(env: Observed, agents: Sequence[Agent], runs: int) -> tuple[int, int]:
    """The states of a result's policies, and how many of them have to be kept apart."""
    states = env._count_states()
    if is_pooled(env.game):
        return int(states == 1), 0
    size = runs * states * sum(env.game.action_counts)
    if isinstance(env.game, Game) and states > 1 and size > _MAX_POLICY_NUMBERS:
        return 0, 0
    is_foreign = not all(isinstance(agent, Rule) for agent in agents)
    return states, states if is_foreign and states > 1 else count_states(env, agents)


def about_seats(seats: LineUp, agents: Alike[Agent], game: AnyGame | None) -> dict[str, Any]:
    """The fields of a `Result` that say who played. In a crowd, like seats share one dict."""
    parameters = agents.with_kinds(
        dict(agent._arguments if isinstance(agent, Rule) else seats.alike[k].recipe.arguments)
        for agent, k in zip(agents.kinds, agents.firsts, strict=True)
    )
    network = network_of(game)
    return {
        "players": tuple(map(str, seats.names)),
        "agents": tuple(seats.alike.map(lambda seat: seat.label)),
        "parameters": tuple(parameters if is_pooled(game) else map(dict, parameters)),
        "_drawing": None if network is None else drawing_of(network),
    }
