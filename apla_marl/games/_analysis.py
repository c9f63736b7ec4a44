"""What the paper's definitions say about a game."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from apla_marl.games import _dominance, _mixed, _replies
from apla_marl.games._game import Game
from apla_marl.games._lottery import Lottery
from apla_marl.games._sources import Floats, Profile
from apla_marl.games._ties import exceeds


@dataclass(frozen=True)
class Analysis:
    """The equilibria and properties of a game, without its noise. Each is computed when read.

    Payoffs that differ by at most `tolerance` tie, so "gains", "prefers", "better" and "worse off"
    mean by more than that. Ties count as equilibria. Lists of profiles are sorted.
    """

    game: Game
    tolerance: float = 0.0

    @property
    def is_lottery(self) -> bool:
        """Whether the game is a lottery, so that all else here is about its mean payoffs."""
        return isinstance(self.game._source, Lottery)

    @cached_property
    def best_responses(self) -> NDArray[np.bool_]:
        """``[player, a0, a1, ...]``: whether the player's action is a best response there."""
        best = np.stack(
            [
                ~exceeds(own.max(axis=i, keepdims=True), own, self.tolerance)
                for i, own in enumerate(self.game.payoffs)
            ]
        )
        best.flags.writeable = False
        return best

    @cached_property
    def pure_nash(self) -> list[Profile]:
        """The profiles at which nobody gains by changing their own action."""
        return self._profiles(self._equilibria)

    @cached_property
    def mixed_nash(self) -> list[tuple[Floats, Floats]]:
        """All equilibria of a two-player game as pairs of strategies, the pure ones first.

        They are exact whatever the tolerance, and the list is complete. It raises ValueError if
        there are infinitely many, if the game is too large, or if it has not two players.
        """
        return self._mixed_nash(_mixed.MAX_SIDE)

    @cached_property
    def payoff_dominant(self) -> list[Profile]:
        """The smallest set of equilibria that all players strictly prefer to all the others."""
        return self._profiles(self._payoff_dominant)

    @cached_property
    def risk_dominant(self) -> list[Profile]:
        """The equilibria that no other beats by Harsanyi and Selten's test; two players only.

        To beat another, it must do so with its own losses lowered by the tolerance, and the
        other's raised by it.
        """
        if self.game.num_players != 2:
            return []
        safest = _dominance.risk_dominant(self.game.payoffs, self._equilibria, self.tolerance)
        return self._profiles(safest)

    @cached_property
    def welfare_optimal(self) -> list[Profile]:
        """The profiles, equilibria or not, whose sum of payoffs ties with the highest."""
        return self._profiles(_dominance.welfare_optimal(self._columns, self.tolerance))

    @cached_property
    def is_weakly_acyclic(self) -> bool:
        """Whether strictly better replies lead from every profile to an equilibrium."""
        return _replies.all_reach(self.game.payoffs, self._equilibria, self.tolerance)

    @cached_property
    def has_positive_payoffs(self) -> bool:
        """Whether every payoff is above zero, whatever the tolerance: the paper's Property 1."""
        return bool(self.game.payoffs.min() > 0)

    @property
    def is_coordination(self) -> bool:
        """Whether this is a coordination game in the paper's sense."""
        return self.coordination_counterexample is None

    @cached_property
    def coordination_counterexample(self) -> Profile | None:
        """A profile that breaks the definition of a coordination game, or None.

        If it is not an equilibrium, it breaks (a): each best response of a player who is not yet
        best-responding leaves somebody worse off. If it is one, it breaks (b): no player has an
        action that leaves all players strictly worse off.
        """
        payoffs = self.game.payoffs
        broken = _replies.without_harmless_reply(payoffs, self.best_responses, self.tolerance)
        if not broken.size:
            broken = _replies.without_common_loss(payoffs, self._equilibria, self.tolerance)
        return self._profiles(broken[:1])[0] if broken.size else None

    @property
    def _columns(self) -> Floats:
        return self.game.payoffs.reshape(self.game.num_players, -1)

    @cached_property
    def _equilibria(self) -> NDArray[np.intp]:
        return np.flatnonzero(self.best_responses.all(axis=0))

    @cached_property
    def _payoff_dominant(self) -> NDArray[np.intp]:
        return _dominance.payoff_dominant(self._columns, self._equilibria, self.tolerance)

    def _mixed_nash(self, max_side: int) -> list[tuple[Floats, Floats]]:
        exact = Analysis(self.game) if self.tolerance else self
        return _mixed.mixed_nash(self.game, exact.best_responses, max_side)

    def _profiles(self, flat: NDArray[np.intp]) -> list[Profile]:
        actions = np.unravel_index(np.sort(flat), self.game.action_counts)
        return list(zip(*(own.tolist() for own in actions), strict=True))

    def __repr__(self) -> str:
        subject = "the mean of " * self.is_lottery + repr(self.game.name)
        within = f" within {self.tolerance:g}" * bool(self.tolerance)
        return f"<Analysis of {subject}: {len(self._equilibria):,} pure equilibria{within}>"
