"""The flow over a plane of strategies, its basins, and real runs to hold them against."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from numpy.typing import NDArray

from apla_marl import _checks
from apla_marl.agents.internal import AgentsLike
from apla_marl.engine.internal import line_up_label
from apla_marl.games import make
from apla_marl.games.internal import Floats, GameLike, Profile, one_state
from apla_marl.stability._setting import Setting, new_setting

if TYPE_CHECKING:
    from apla_marl.stability._dynamics.plane import Plane


class Basin(NamedTuple):
    """The starts that lead to one end."""

    name: str
    holds: NDArray[np.bool_]  # For each of the portrait's starts.
    end: Floats | None = None  # All players' strategies there.
    profile: Profile | None = None  # If the end is nearly pure.


@dataclass(frozen=True)
class Portrait:
    """One line-up in one game. Points are as in `Plane`."""

    setting: Setting
    plane: "Plane"
    starts: Floats
    basins: list[Basin]
    tails: Floats
    arrows: Floats  # The change in a round.
    rounds: int
    runs: list[Floats]  # Each (actions, times).
    assumptions: str
    notes: list[str]

    @property
    def label(self) -> str:
        """What to call the line-up."""
        return line_up_label(self.setting.labels)

    @property
    def unreached(self) -> list[Profile]:
        """The pure equilibria at which none of the basins ends."""
        order = sorted if self.plane.is_simplex else list
        reached = [order(own.profile) for own in self.basins if own.profile is not None]
        return [own for own in self.setting.analysis.pure_nash if order(own) not in reached]


class Portraits(list[Portrait]):
    """Portraits of one game."""

    def plot(self, path: Path) -> None:
        """Draw them side by side."""
        from apla_marl.plots.internal import Picture, Region, draw_portraits, new_figure, save

        game, plane = self[0].setting.game, self[0].plane
        names = [[name or f"#{k}" for k, name in enumerate(own)] for own in game.action_names]
        pure = np.eye(game.action_counts[0])
        shown = [
            p
            for p in self[0].setting.analysis.pure_nash
            if not plane.is_simplex or len(set(p)) == 1
        ]
        equilibria = np.array([plane.points(pure[list(p)].ravel())[0, 0] for p in shown]).reshape(
            -1, 2
        )
        pictures = [
            Picture(
                own.label,
                own.assumptions,
                names,
                own.starts,
                [
                    Region(
                        name, holds, np.empty((0, 2)) if end is None else plane.points(end)[:, 0]
                    )
                    for name, holds, end, _ in own.basins
                ],
                own.tails,
                own.arrows,
                equilibria,
                [plane.points(run) for run in own.runs],
            )
            for own in self
        ]
        figure = new_figure()
        draw_portraits(figure, game.name, pictures)
        save(figure, path)


def portraits(
    game: GameLike, line_ups: Sequence[AgentsLike], rounds: int | None, seed: int | None
) -> Portraits:
    """A portrait of each line-up of new agents. All are checked before any is computed."""
    from apla_marl.stability._dynamics.plane import plane_of
    from apla_marl.stability._dynamics.portrait import checked_flow, portray

    rounds = None if rounds is None else _checks.whole("rounds", rounds, 1)
    seed, played = _checks.seed(seed), one_state(make(game), "a portrait")
    plane = plane_of(played)
    settings = [new_setting(played, agents, seed) for agents in line_ups]
    flows = [checked_flow(setting, plane, rounds) for setting in settings]
    pairs = zip(settings, flows, strict=True)
    return Portraits(portray(setting, flow, plane, rounds) for setting, flow in pairs)
