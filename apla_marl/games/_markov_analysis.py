"""What can be said of a Markov game as a whole."""

from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any, overload

import numpy as np

from apla_marl import _checks
from apla_marl.games._analysis import Analysis
from apla_marl.games._game import Game
from apla_marl.games._make import GameLike, make
from apla_marl.games._markov import MarkovGame, missing_attribute

DISCOUNT = 0.9


@dataclass(frozen=True)
class MarkovAnalysis:
    """The stages, paths and values of a Markov game. Each is computed when read.

    Values are discounted sums of the players' mean payoff, from the start.
    """

    game: MarkovGame
    discount: float = DISCOUNT
    tolerance: float = 0.0  # For the stages alone.

    @cached_property
    def stages(self) -> tuple[Analysis, ...]:
        """Each state's game by itself, whatever its profiles lead to."""
        return tuple(Analysis(stage, self.tolerance) for stage in self.game.stages)

    @property
    def is_team(self) -> bool:
        """Whether all players have the same mean payoffs in every state."""
        return self.game.is_team

    @cached_property
    def reachable_states(self) -> list[int]:
        """The states that some play leads to from the start."""
        end, waiting = self.game.num_states, [self.game.start]
        reached = set(waiting)
        while waiting:
            chances = self.game.transitions[waiting.pop()].reshape(-1, end + 1)[:, :end]
            found = set(np.flatnonzero(chances.any(axis=0)).tolist()) - reached
            reached |= found
            waiting += found
        return sorted(reached)

    @cached_property
    def ending_states(self) -> list[int]:
        """The reachable states in which some profile can end the episode."""
        return [own for own in self.reachable_states if self.game.transitions[own][..., -1].any()]

    @cached_property
    def optimal_value(self) -> float:
        """The highest value that the players can reach together."""
        return self.game.optimal_value(self.discount)

    @cached_property
    def chance_value(self) -> float:
        """The value if all players pick uniformly among the actions of each state."""
        counts = np.array([stage.action_counts for stage in self.game.stages]).T[..., None]
        policies = [(np.arange(own.max()) < own) / own for own in counts]
        return float(self.game.value(policies, self.discount).mean())

    def __repr__(self) -> str:
        return f"<MarkovAnalysis of {self.game.name!r}: {self.game.num_states:,} states>"

    if not TYPE_CHECKING:  # A type checker would take any name for an attribute.

        def __getattr__(self, name: str) -> Any:
            raise missing_attribute(self, name, Analysis)


@overload
def analyze(game: Game, *, discount: None = None, tolerance: float = 0.0) -> Analysis: ...
@overload
def analyze(
    game: MarkovGame, *, discount: float | None = None, tolerance: float = 0.0
) -> MarkovAnalysis: ...
@overload
def analyze(game: GameLike, *, discount: float | None = None, tolerance: float = 0.0) -> Any: ...
def analyze(game: GameLike, *, discount: float | None = None, tolerance: float = 0.0) -> Any:
    """Analyse a game whose payoff table is within the size limit; of a lottery, the mean.

    A Markov game gives a `MarkovAnalysis`, with values at `discount`, or at 0.9 if that is None.
    Payoffs that differ by at most `tolerance` count as equal, which suits a table that was
    estimated or rounded. It is in units of payoff.
    """
    tolerance = _checks.real("tolerance", tolerance, "[0, inf)")
    made = make(game)
    if isinstance(made, MarkovGame):
        given = DISCOUNT if discount is None else discount
        return MarkovAnalysis(made, _checks.real("discount", given, "[0, 1)"), tolerance)
    if discount is not None:
        raise ValueError(f"discount is for a Markov game, and {made.name} is not one; leave it out")
    _ = made.payoffs  # A table that is too large is refused now, not at the first attribute.
    return Analysis(made, tolerance)
