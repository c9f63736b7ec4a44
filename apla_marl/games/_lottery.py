"""Payoffs that are one of several tables, drawn anew each round."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.random import Generator

from apla_marl.games._chance import as_chances, pick
from apla_marl.games._limits import MAX_PAYOFFS, check_table_size
from apla_marl.games._sources import Floats, Profile, Source, Table


class Lottery(Table):
    """Its `table` is the mean, and its `bounds` are those of all that can be drawn."""

    def __init__(self, outcomes: Floats, chances: Floats) -> None:
        self.outcomes = np.frombuffer(outcomes.tobytes()).reshape(outcomes.shape)
        self.chances, self.edges = chances, np.cumsum(chances)
        lowest, highest = outcomes.min(axis=0), outcomes.max(axis=0)
        mean = sum(chance * table for chance, table in zip(chances, outcomes, strict=True))
        super().__init__(np.clip(mean, lowest, highest))  # A sure payoff stays exact, ties too.
        self.bounds = np.stack([Table(lowest).bounds[:, 0], Table(highest).bounds[:, 1]], axis=1)

    def draw(self, profile: Profile, rng: Generator) -> Sequence[float]:
        """One round's payoffs."""
        table = self.outcomes[pick(self.edges, 0, len(self.edges), rng)]
        rewards: list[float] = [float(own[profile]) for own in table]
        return rewards

    def __reduce__(self) -> tuple[Any, ...]:
        return Lottery, (self.outcomes, self.chances)


def outcomes_of(source: Source) -> tuple[Floats, Floats]:
    """The tables that a round may have, ``[outcome, player, a0, a1, ...]``, and their chances."""
    if isinstance(source, Lottery):
        return source.outcomes, source.chances
    return source.table[None], np.ones(1)


def count_outcomes(source: Source) -> int:
    """How many tables a round may have."""
    return len(source.chances) if isinstance(source, Lottery) else 1


def lottery_of(sources: Sequence[Source], chances: Any) -> Lottery:
    """The lottery among these, which may be lotteries themselves."""
    counts, shape = sources[0].action_counts, (len(sources),)
    for place, source in enumerate(sources):
        if source.action_counts != counts:
            raise ValueError(
                f"game {place} of the lottery has the action counts {source.action_counts}, and "
                f"game 0 has {counts}; they must be the same"
            )
    given = np.full(shape, 1 / len(sources)) if chances is None else chances
    given = as_chances("chances", given, shape, "a chance per game")
    check_table_size(counts)
    size = sum(map(count_outcomes, sources)) * len(counts) * int(np.prod(counts))
    if size > MAX_PAYOFFS:
        raise ValueError(
            f"the lottery would hold {size:,} payoffs, and the limit is 2**25; use fewer games"
        )
    parts = [
        (*outcomes_of(own), chance) for own, chance in zip(sources, given, strict=True) if chance
    ]
    outcomes = np.concatenate([tables for tables, _, _ in parts])
    products = np.concatenate([inner * chance for _, inner, chance in parts])
    return Lottery(outcomes, as_chances("chances", products, products.shape, "a chance per game"))
