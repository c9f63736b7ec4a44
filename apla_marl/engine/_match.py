"""A game and a line-up in the form that kernels take."""

from typing import NamedTuple

import numpy as np

from apla_marl._native.threads import private_zeros
from apla_marl.engine._batch import Batch
from apla_marl.engine._rule_calls import addresses
from apla_marl.engine._totals import (
    MAX_PROFILES,
    profile_columns,
    profile_strides,
    reward_weight,
    starts_of,
)
from apla_marl.games import Game
from apla_marl.games.compiled import function_address, payoff_address
from apla_marl.games.internal import (
    SMALL_TABLE,
    Floats,
    Formula,
    Function,
    Ints,
    Lottery,
    Network,
    alternatives,
    has_few_profiles,
)
from apla_marl.rules import InformedRule, Rule
from apla_marl.rules.internal import Words


class Match(NamedTuple):
    """What stays the same throughout. Arrays of integers have an entry per player."""

    counts: Ints
    strides: Ints  # To a profile's index; empty if there is neither a table nor a count for it.
    counts_profiles: bool
    table: Floats  # (players, profiles), unless there is a formula.
    formula: int  # The address of a payoff rule, or 0.
    parameters: Floats
    own_formula: int  # That of one for a single player's alternatives, or 0.
    is_random: bool  # Whether there is a lottery or noise.
    outcomes: Floats  # A lottery's tables, one after another,
    outcome_edges: Floats  # and their cumulative chances.
    noise: float
    gaussian: bool
    weight: float  # What a reward counts for in the sums.
    offsets: Ints  # Of each seat's memory.
    first_actions: Ints
    aspirations: Ints  # The place of each seat's aspiration in its memory, or -1.
    informs: bool  # Whether any seat is told what its actions would have paid,
    alternatives: Ints  # and where in its memory that goes, or -1.
    turns: Ints  # The addresses of each seat's rule.
    strategies: Ints  # 0 for a rule that has none.


class RunState(NamedTuple):
    """One thread's working copy of a run."""

    memory: Floats
    streams: Words
    profile: Ints
    rewards: Floats  # One a player, and as many again to work in.
    scratch: Ints
    profile_counts: Floats
    action_counts: Floats
    reward_sums: Floats
    notes: Floats  # Per seat, the worst that became of a reward or an action, and that number.


def new_match(batch: Batch, *, calls_rules: bool) -> Match:
    """The match of a batch. Kernels for automata have their rule built in, and call none."""
    game, counts = batch.game, batch.game.action_counts
    players, source = len(counts), game._source if isinstance(game, Game) else None
    table, formula = np.empty((players, 0)), 0  # A Markov game has its payoffs in its stages.
    if isinstance(source, Function):
        formula = function_address(source.function, players)
    elif isinstance(source, Formula) and not has_few_profiles(counts, SMALL_TABLE):
        formula = payoff_address(source.rule)
    elif source is not None:
        table = source.table.reshape(players, -1)
    is_lottery = isinstance(source, Lottery)
    outcomes = source.outcomes.ravel() if isinstance(source, Lottery) else np.empty(0)
    # Numba would compile again for the other kind of array.
    table.flags.writeable = outcomes.flags.writeable = False
    counts_profiles, noise = has_few_profiles(counts, MAX_PROFILES), getattr(game, "noise", 0.0)
    rules, calls = batch.rules, np.zeros((2, players), np.int64)
    if calls_rules:
        calls = addresses(rules.kinds, has_states=bool(batch.states)).take(rules.places, axis=1)
    informs = any(isinstance(agent, InformedRule) for agent in rules.kinds)
    is_local = informs and formula and isinstance(source, Network)
    sizes = rules.array(lambda agent: len(agent._actions))
    return Match(
        counts=sizes,
        strides=np.array(
            profile_strides(counts) if counts_profiles or table.size else (), np.int64
        ),
        counts_profiles=counts_profiles,
        table=table,
        formula=formula,
        parameters=np.asarray(getattr(source, "parameters", ()), np.float64),
        own_formula=payoff_address(alternatives) if is_local else 0,
        is_random=bool(noise) or is_lottery,
        outcomes=outcomes,
        outcome_edges=source.edges if isinstance(source, Lottery) else np.empty(0),
        noise=noise,
        gaussian=getattr(game, "noise_kind", "") == "gaussian",
        weight=reward_weight(game),
        offsets=batch.offsets,
        first_actions=starts_of(sizes),
        aspirations=rules.array(_aspiration_place),
        informs=informs,
        alternatives=rules.array(_alternatives_place),
        turns=calls[0],
        strategies=calls[1],
    )


def _alternatives_place(agent: Rule) -> int:
    layout = agent._schema.layout
    if not isinstance(agent, InformedRule):
        return -1
    return layout.scalars + (layout.places["would_pay"] - layout.scalars) * len(agent._actions)


def _aspiration_place(agent: Rule) -> int:
    layout = agent._schema.layout
    slot = layout.slots.get("aspiration")
    return layout.places["aspiration"] if slot and slot.kind is float and not slot.is_list else -1


def new_run_state(batch: Batch) -> RunState:
    """Room for one of the batch's runs at a time."""
    counts, players = batch.game.action_counts, batch.game.num_players
    return RunState(
        memory=private_zeros(batch.memory.shape[1]),
        streams=private_zeros(4 * (players + 1), np.uint64),
        profile=private_zeros(players, np.int64),
        rewards=private_zeros(2 * players),
        scratch=private_zeros(
            getattr(getattr(batch.game, "_source", None), "scratch", 0), np.int64
        ),
        profile_counts=private_zeros(profile_columns(counts)),
        action_counts=private_zeros(sum(counts)),
        reward_sums=private_zeros(players),
        notes=private_zeros(2 * players),
    )
