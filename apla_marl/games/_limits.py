"""How large a game may be."""

import math
from collections.abc import Sequence

MAX_PLAYERS = 1_000_000
# Up to this many, a cost may grow with the square of the players, and each has its own history.
FEW_PLAYERS = 10_000
MAX_EDGES = 2**25
MAX_PAYOFFS = 2**25
MAX_ACTIONS = 2**24  # Over all players: every learner keeps a few numbers per action.
MAX_TABLE_PLAYERS = 62  # A NumPy array has 64 axes at most, and results add their own.


def check_size(action_counts: Sequence[int]) -> None:
    """Refuse a game with too many players or actions, whether or not it has a table."""
    if not 1 <= len(action_counts) <= MAX_PLAYERS:
        raise ValueError(f"a game has 1 to {MAX_PLAYERS:,} players, not {len(action_counts):,}")
    if min(action_counts) < 1:
        raise ValueError("every player needs at least one action")
    if sum(action_counts) > MAX_ACTIONS:
        raise ValueError(f"the players have more than 2**24 = {MAX_ACTIONS:,} actions in all")


def has_few_profiles(action_counts: Sequence[int], limit: int) -> bool:
    """Whether an array with one axis per player would have at most `limit` entries."""
    return len(action_counts) <= MAX_TABLE_PLAYERS and math.prod(action_counts) <= limit


def table_fits(action_counts: Sequence[int]) -> bool:
    """Whether the payoff table is within the limit."""
    return has_few_profiles(action_counts, MAX_PAYOFFS // len(action_counts))


def check_table_size(action_counts: Sequence[int]) -> None:
    """Refuse a payoff table that is past the limit."""
    check_size(action_counts)
    if not table_fits(action_counts):
        digits = math.log10(len(action_counts)) + sum(map(math.log10, action_counts))
        raise ValueError(
            f"a table for these {len(action_counts):,} players would hold about 10**{digits:.1f} "
            f"payoffs, and the limit is 2**25 = {MAX_PAYOFFS:,} payoffs for up to "
            f"{MAX_TABLE_PLAYERS} players; use fewer players or actions (a game that is defined "
            "by a rule can be played without its table)"
        )
