"""Computes a portrait: its arrows, its named basins and its runs."""

import numpy as np
from numpy.typing import NDArray
from scipy.optimize.elementwise import find_root

from apla_marl.agents import APLA
from apla_marl.agents.internal import player_names
from apla_marl.engine import simulate
from apla_marl.games.internal import Floats
from apla_marl.rules.internal import AUTO
from apla_marl.stability._dynamics.basins import find_basins, paths_from
from apla_marl.stability._dynamics.doubts import large_steps
from apla_marl.stability._dynamics.flow import Flow
from apla_marl.stability._dynamics.plane import Plane
from apla_marl.stability._mean_dynamics import clipping
from apla_marl.stability._portrait import Basin, Portrait
from apla_marl.stability._setting import Setting, remade

_MAX_BASINS = 6
_MAX_ROUNDS = 10**7  # Of a run whose length the user leaves open.
_PURE = 0.9
_SQUARE_STARTS = [[0.15, 0.55], [0.55, 0.15], [0.3, 0.9], [0.9, 0.3], [0.25, 0.2], [0.8, 0.75]]
_SIMPLEX_STARTS = [[0.7, 0.2], [0.1, 0.7], [0.2, 0.1], [0.42, 0.48], [0.1, 0.42], [0.48, 0.1]]
_OWN_RUNS = 3  # From the agents' own start.
_MOVING = (
    "Some paths were still moving when the solver's budget ran out. They may cycle for ever, or "
    "spiral slowly into a rest point, whose basin is then larger than shown."
)
_RUNS = (
    "Basins are those of the mean dynamics, the limit of small steps. A run may cross a border "
    "that it passes near, or where its aspiration's own fluctuation matters, and with trembles "
    "it leaves any basin in the end."
)


def checked_flow(setting: Setting, plane: Plane, rounds: int | None) -> Flow:
    """The equation, if this line-up can be shown in the plane."""
    flow = Flow(setting, rounds or _MAX_ROUNDS)
    if plane.is_simplex and len(set(map(repr, setting.agents))) > 1:
        raise ValueError(
            "the simplex shows players who learn alike, and these are "
            f"{' and '.join(map(repr, setting.agents))}; give one agent for all seats"
        )
    return flow


def portray(setting: Setting, flow: Flow, plane: Plane, rounds: int | None) -> Portrait:
    """The portrait, with runs of this many rounds, or of enough to arrive."""
    starts, places, ends = find_basins(flow, plane)
    spread = plane.strategies(np.array(_SIMPLEX_STARTS if plane.is_simplex else _SQUARE_STARTS))
    firsts = np.c_[flow.own_start.repeat(_OWN_RUNS, axis=1), spread]
    notes = [*large_steps(flow), _RUNS, *clipping(setting), *setting.notes]
    notes += [_MOVING] * bool((places < 0).any())
    if rounds is None:
        rounds = _long_enough(flow, spread)
        if rounds > _MAX_ROUNDS:
            notes.append(f"The runs are cut short; they may need --rounds {rounds:.0e} to arrive.")
            rounds = _MAX_ROUNDS
    tails = plane.lattice(14)
    arrows = _flow_at_rest(flow, plane.strategies(tails), rounds)
    return Portrait(
        setting=setting,
        plane=plane,
        starts=starts,
        basins=_named(setting, flow, plane, places, ends),
        tails=tails,
        arrows=plane.points(arrows)[0],
        rounds=rounds,
        runs=[_run(setting, flow, first, rounds, k) for k, first in enumerate(firsts.T)],
        assumptions=_assumptions(flow, plane),
        notes=notes,
    )


def _flow_at_rest(flow: Flow, strategies: Floats, rounds: int) -> Floats:
    """The strategies' drift, with each aspiration where these strategies would hold it."""
    players, points = len(flow.seats), strategies.shape[1]
    ranges = flow.ranges_after(rounds * flow.joint(strategies))[0]

    def pull(level: Floats, player: NDArray[np.intp], point: NDArray[np.intp]) -> Floats:
        state = np.r_[strategies[:, point], np.tile(level, (players, 1))]
        return flow.drift(state, ranges[:, :, point])[flow.actions + player, np.arange(len(point))]

    pairs = tuple(np.indices((players, points)).reshape(2, -1))
    levels = find_root(pull, (-1.0, 2.0), args=pairs).x.reshape(players, points)
    return flow.drift(np.r_[strategies, levels], ranges)[: flow.actions]


def _long_enough(flow: Flow, strategies: Floats) -> int:
    """A round number of rounds for most paths to arrive, or else for a few turns of a cycle."""
    paths = paths_from(flow, strategies)
    lengths = abs(np.diff(paths.strategies, axis=0)).max(axis=1).cumsum(axis=0)
    tangled = np.where(lengths > 3, paths.rounds[1:, None], paths.rounds[-1]).min(axis=0)
    rounds = max(float(np.quantile(np.fmin(1.5 * paths.arrivals(), tangled), 0.8)), 100.0)
    return int(float(f"{rounds:.2g}"))


def _run(setting: Setting, flow: Flow, first: Floats, rounds: int, index: int) -> Floats:
    agents = [
        remade(agent, initial_strategy=first[rows])
        for agent, rows in zip(setting.agents, flow.rows, strict=True)
    ]
    seed = int(np.random.SeedSequence([setting.seed, index]).generate_state(1)[0])
    history = simulate(setting.game, agents, rounds, seed=seed, workers=1, snapshots=2000).history
    return np.column_stack(
        [first, np.hstack([own[0] for own in history.strategies if own is not None]).T]
    )


def _named(
    setting: Setting, flow: Flow, plane: Plane, places: NDArray[np.intp], ends: list[Floats]
) -> list[Basin]:
    """The largest basins, in the order of their profiles, and then what is left."""
    sizes = np.bincount(places[places >= 0], minlength=len(ends))
    largest = [k for k in np.argsort(-sizes, kind="stable")[:_MAX_BASINS] if sizes[k]]
    basins = []
    for place in sorted(largest, key=lambda k: (-ends[k]).round(1).tolist()):
        each = [ends[place][rows] for rows in flow.rows]
        profile = tuple(int(own.argmax()) for own in each)
        is_pure = min(map(max, each)) >= _PURE
        if is_pure:
            name = setting.game._profile_name(profile)
        else:
            marks = plane.points(ends[place])[:, 0] if not plane.is_simplex else each
            shown = dict.fromkeys(f"({', '.join(f'{p:.2f}' for p in own)})" for own in marks)
            name = f"mixed {' and '.join(shown)}"
        name += " in any order" * bool(plane.is_simplex and np.ptp(each, axis=0).max() > 0.05)
        basins.append(Basin(name, places == place, ends[place], profile if is_pure else None))
    others = Basin("other rest points", (places >= 0) & ~np.isin(places, largest))
    return basins + [own for own in (others, Basin("still moving", places < 0)) if own.holds.any()]


def _assumptions(flow: Flow, plane: Plane) -> str:
    """What the picture takes the aspirations to be."""
    each = [_of_aspiration(seat.memory) for seat in flow.seats]
    names = player_names(len(each))
    said = each[:1] if len(set(each)) == 1 else list(map("{}: {}".format, names, each))
    if any(seat.memory.scaling == AUTO for seat in flow.seats):
        said.append('For arrows, an "auto" range is that of a whole run at each point.')
    if plane.is_simplex:
        said.append(
            "Arrows are for players with the same strategy. In basins and runs they start so, and "
            "may part: the first player's line is solid."
        )
    return " ".join(said)


def _of_aspiration(m: APLA) -> str:
    if m.min_satisfaction == 1:
        return "The aspiration has no effect, since h is 1."
    level = "mean reward" if m.falling_rate == m.aspiration_rate else "resting level"
    first = (
        f"the best reward of the first {m.warm_up:,} rounds" if m.warm_up else f"{m.aspiration:g}"
    )
    return (
        f"Arrows assume an aspiration that has settled at each point's {level}. In basins and "
        f"runs it starts as {first}, and then follows the rule."
    )
