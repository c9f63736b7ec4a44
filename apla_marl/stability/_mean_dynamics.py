"""The path that learning automata follow at small steps."""

import os
import warnings
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from apla_marl import _checks
from apla_marl._progress import progress
from apla_marl.agents.internal import AgentsLike, player_names
from apla_marl.engine.internal import even_stops
from apla_marl.games.internal import Floats, GameLike
from apla_marl.stability._setting import Setting, new_setting

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_TOLERANCE = 1e-8
_EVALUATIONS = 100_000  # In a small game. A large one gets fewer, for about the same time.
LIMIT = (
    "The equation is the limit of small steps. It never leaves a stable rest point, and runs do in "
    "the end; escape_time tells how soon."
)


@dataclass(frozen=True, eq=False, kw_only=True)
class MeanDynamics:
    """What `mean_dynamics` found. Where the budget ran out, the values are NaN.

    Attributes:
        game: The name of the game.
        agents: Each seat's agent, with any parameter that was set for it to suit the game.
        action_names: Each player's actions.
        rounds: ``(times,)``: 0, and then the rounds at which `simulate` takes as many snapshots.
        strategies: Per player, ``(times, actions)``, apart from trembles.
        aspirations: ``(times, players)``. One that is not yet set shows as the mean first reward.
        doubtful_from: About the round from which the path need not be the mean of the runs, for a
            reason that is in `notes`; None if no such reason was found.
        notes: What a reader of these numbers has to know, in plain words.
    """

    game: str
    agents: tuple[str, ...]
    action_names: tuple[tuple[str, ...], ...] = field(repr=False)
    rounds: NDArray[np.int64] = field(repr=False)
    strategies: tuple[Floats, ...] = field(repr=False)
    aspirations: Floats = field(repr=False)
    doubtful_from: int | None
    notes: tuple[str, ...] = field(repr=False)

    def plot(self, path: str | os.PathLike[str] | None = None) -> "Figure":
        """Draw strategies and aspirations over time, for the first four players.

        With a `path` the figure is saved there; without one, ``pyplot.show()`` shows it.
        """
        from apla_marl.plots.internal import MeanPath, draw_mean_paths, new_figure, save

        figure = new_figure(in_pyplot=path is None)
        paths = [
            MeanPath(
                f"{name}: {self.agents[player]}",
                self.action_names[player],
                self.strategies[player],
                self.aspirations[:, player],
            )
            for player, name in enumerate(player_names(len(self.agents))[:4])
        ]
        draw_mean_paths(figure, self.game, self.rounds, paths, self.doubtful_from)
        if path is not None:
            save(figure, path)
        return figure


def mean_dynamics(
    game: GameLike, agents: AgentsLike, rounds: int, *, snapshots: int = 1000
) -> MeanDynamics:
    """Solve the differential equation that learning automata follow at small steps.

    With time in rounds, each player's strategy ``x`` and aspiration ``rho`` move by the mean of
    their updates, over the profile that is played, a lottery's outcome and the noise::

        dx/dt   = E[eps * u * phi(u - rho) * (e_a - x)]
        drho/dt = E[nu * (u - rho)]

    During a warm-up ``rho`` is the expected highest reward so far, and an ``"auto"`` range is the
    expected extremes. Nothing is random, so there is no seed. If the path goes on cycling for
    longer than the solver's budget lasts, the rest is NaN and a warning says so.

    Args:
        game: Of up to 65,536 payoffs and 128 actions in all.
        agents: Learning automata, as for `make_agents`. Ready agents start from their state, and
            stay unchanged.
        rounds: How far to solve.
        snapshots: The number of evenly spaced times, after the start.
    """
    rounds = _checks.whole("rounds", rounds, 1)
    stops = np.array([0, *even_stops(rounds, 0, snapshots)], np.int64)
    setting = new_setting(game, agents, 0)

    from apla_marl.stability._dynamics.doubts import Doubts, large_steps
    from apla_marl.stability._dynamics.flow import Flow
    from apla_marl.stability._dynamics.solver import Solver

    flow = Flow(setting, rounds)
    size = sum(own.rewards.payoffs.size * (20 if own.rewards.noise else 1) for own in flow.seats)
    budget = _EVALUATIONS // (1 + size // 40_000)
    solver = Solver(flow, flow.own_start, stops, _TOLERANCE, budget)
    doubts = Doubts(flow)
    with progress("mean dynamics", rounds) as report:
        for moment in solver.steps():
            doubts.follow(moment, is_last=moment.rounds == rounds)
            report(moment.rounds)
    doubts.try_branches(budget // 10)
    large = large_steps(flow)
    notes = [*large, *doubts.notes, *clipping(setting), LIMIT, *setting.notes]
    if solver.rounds < rounds:
        notes.insert(
            0,
            f"The solver's budget ran out at round {int(solver.rounds):,} with the path still "
            "moving, as it does in a cycle, so later values are NaN. Ask for fewer rounds.",
        )
        warnings.warn(notes[0], stacklevel=2)
    states = solver.states[:, :, 0]
    origins, units = np.transpose([(seat.origin, seat.unit) for seat in flow.seats])
    return MeanDynamics(
        game=setting.game.name,
        agents=setting.labels,
        action_names=setting.game.action_names,
        rounds=stops,
        strategies=tuple(states[:, rows] for rows in flow.rows),
        aspirations=origins + units * states[:, flow.actions :],
        doubtful_from=0 if large else doubts.first_round,
        notes=tuple(notes),
    )


def clipping(setting: Setting) -> list[str]:
    """A note for each range that clips rewards, where `simulate` would warn."""
    seats = zip(setting.agents, setting.game._reward_bounds().tolist(), strict=True)
    return list(
        dict.fromkeys(
            f"Rewards outside reward_range={agent._memory.reward_range!r} are clipped, as in a run."
            for agent, ends in seats
            if any(agent._memory.within_range(end) != end for end in ends)
        )
    )
