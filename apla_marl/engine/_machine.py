"""A game and a line-up in the form that kernels take."""

import itertools
from typing import Any, NamedTuple

import numpy as np
from numba import types
from numpy.typing import NDArray

from apla_marl._native.compiler import address
from apla_marl._native.pointers import FLOATS, WORDS, caller
from apla_marl._native.threads import private_zeros
from apla_marl._native.views import stream, view
from apla_marl.agents._learner import Learner
from apla_marl.agents._streams import Words
from apla_marl.engine._batch import Batch
from apla_marl.engine._tally import MAX_PROFILES, profile_columns, profile_strides
from apla_marl.games._compiled import payoff_address
from apla_marl.games._limits import has_few_profiles
from apla_marl.games._sources import SMALL_TABLE, Floats, Formula

Ints = NDArray[np.int64]


class Machine(NamedTuple):
    """What stays the same throughout. Arrays of integers have an entry per player."""

    counts: Ints
    strides: Ints  # To a profile's index; all 0 if there is neither a table nor a count for it.
    counts_profiles: bool
    table: Floats  # (players, profiles), unless there is a formula.
    formula: int  # The address of a payoff rule, or 0.
    parameters: Floats
    noise: float
    gaussian: bool
    offsets: Ints  # Of each seat's memory.
    first_actions: Ints
    aspirations: Ints  # The place of each seat's aspiration, or -1.
    acts: Ints  # The addresses of each seat's rule.
    learns: Ints
    strategies: Ints


class Desk(NamedTuple):
    """One thread's working copy of a run."""

    memory: Floats
    streams: Words
    profile: Ints
    rewards: Floats
    scratch: Ints
    profile_counts: Floats
    action_counts: Floats
    reward_sums: Floats
    statuses: Ints  # The worst that became of any of each seat's rewards.
    odd_rewards: Floats  # Each seat's last reward that was clipped or refused.


# Kernels call rules by address. So each rule and each kernel is compiled once, not once per mix.
_ACT = types.int64(FLOATS, WORDS)
_LEARN = types.int64(FLOATS, types.int64, types.float64, WORDS)
_STRATEGY = types.int64(FLOATS, FLOATS)
call_act, call_learn, call_strategy = caller(_ACT), caller(_LEARN), caller(_STRATEGY)
as_rng = stream()
_function: Any = None  # These two are bound to each rule in turn, when it is compiled.
_as_memory: Any = None


def _act(memory: Any, state: Any) -> Any:
    return _function(_as_memory(memory), None, as_rng(state))


def _learn(memory: Any, action: int, reward: float, state: Any) -> Any:
    return _function(_as_memory(memory), action, reward, as_rng(state))


def _strategy(memory: Any, out: Any) -> int:
    _function(_as_memory(memory), out)
    return 0


def _addresses(agent: Learner) -> list[int]:
    memory_class: Any = type(agent._memory)
    rule, as_memory = agent._rule, view(memory_class)
    parts = (
        (_act, _ACT, rule.act),
        (_learn, _LEARN, rule.learn),
        (_strategy, _STRATEGY, rule.strategy),
    )
    return [
        address(shell, kind, _function=part, _as_memory=as_memory) for shell, kind, part in parts
    ]


def new_machine(batch: Batch, *, calls_rules: bool) -> Machine:
    """The machine for a batch. Kernels for automata have their rule built in, and call none."""
    game, source = batch.game, batch.game._source
    counts, players = game.action_counts, game.num_players
    if isinstance(source, Formula) and not has_few_profiles(counts, SMALL_TABLE):
        table, formula, parameters = (
            np.empty((players, 0)),
            payoff_address(source.rule),
            source.parameters,
        )
    else:
        table, formula, parameters = game.payoffs.reshape(players, -1), 0, ()
    table.flags.writeable = False  # Numba would compile again for the other kind of array.
    counts_profiles = has_few_profiles(counts, MAX_PROFILES)
    rules = [_addresses(agent) if calls_rules else [0, 0, 0] for agent in batch.agents]
    acts, learns, strategies = np.array(rules, np.int64).T.copy()
    return Machine(
        counts=np.array(counts, np.int64),
        strides=np.array(
            profile_strides(counts) if counts_profiles or not formula else [0] * players, np.int64
        ),
        counts_profiles=counts_profiles,
        table=table,
        formula=formula,
        parameters=np.array(parameters, np.float64),
        noise=game.noise,
        gaussian=game.noise_kind == "gaussian",
        offsets=np.array(batch.offsets, np.int64),
        first_actions=np.array(list(itertools.accumulate(counts, initial=0)), np.int64),
        aspirations=np.array([batch.column(p, "aspiration") for p in range(players)], np.int64),
        acts=acts,
        learns=learns,
        strategies=strategies,
    )


def new_desk(batch: Batch) -> Desk:
    """An empty desk for one of the batch's runs at a time."""
    counts, players = batch.game.action_counts, batch.game.num_players
    return Desk(
        memory=private_zeros(batch.memory.shape[1]),
        streams=private_zeros(4 * (players + 1), np.uint64),
        profile=private_zeros(players, np.int64),
        rewards=private_zeros(players),
        scratch=private_zeros(getattr(batch.game._source, "scratch", 0), np.int64),
        profile_counts=private_zeros(profile_columns(counts)),
        action_counts=private_zeros(sum(counts)),
        reward_sums=private_zeros(players),
        statuses=private_zeros(players, np.int64),
        odd_rewards=private_zeros(players),
    )
