"""The steps that the kernels have in common."""

import math
from typing import Any

from apla_marl._native.pointers import at, read_shared
from apla_marl._native.threads import DONE, STOP, Signals
from apla_marl.engine._driver import ILLEGAL
from apla_marl.engine._match import Match, RunState
from apla_marl.engine._rule_calls import as_rng, call_strategy, is_refusal
from apla_marl.games.compiled import call_payoff
from apla_marl.games.internal import draw_noise, pick
from apla_marl.rules.internal import REFUSED

NOT_A_NUMBER = math.nan
STEPS_PER_CHECK = 2**16  # Players' steps between looks at the signals: about a millisecond.


def copy(source: Any, target: Any, size: int) -> None:
    """Copy between pointers."""
    for place in range(size):
        target[place] = source[place]


def must_stop(signals: Signals, done: int) -> Any:
    """Report progress, and tell whether to give up."""
    signals[DONE] += done
    return read_shared(at(signals, STOP)) != 0


def index_of(match: Match, profile: Any) -> Any:
    """The profile's place in a flat table."""
    index = 0
    for player in range(len(match.strides)):
        index += profile[player] * at(match.strides, 0)[player]
    return index


def pay(match: Match, run: RunState, profile: Any, rewards: Any) -> Any:
    """Fill in the profile's mean rewards. Returns where the profile is counted."""
    players, index = len(match.counts), index_of(match, profile)
    if match.formula:
        parameters, scratch = at(match.parameters, 0), at(run.scratch, 0)
        call_payoff(match.formula, (parameters, profile, players, rewards, scratch))
    else:
        for player in range(players):
            rewards[player] = at(match.table, index)[player * match.table.shape[1]]
    return index if match.counts_profiles else 0


def play_round(match: Match, run: RunState) -> Any:
    """Count the run's profile, and draw its rewards. Returns where it was counted."""
    players, profile, rewards = len(match.counts), at(run.profile, 0), at(run.rewards, 0)
    index = pay(match, run, profile, rewards)
    at(run.profile_counts, 0)[index] += 1.0
    if match.is_random:
        rng, profiles = game_stream(match, run), match.table.shape[1]
        if len(match.outcome_edges):
            outcome = pick(match.outcome_edges, 0, len(match.outcome_edges), rng)
            drawn = at(match.outcomes, outcome * players * profiles + index_of(match, profile))
            for player in range(players):
                rewards[player] = drawn[player * profiles]
        for player in range(players if match.noise else 0):
            rewards[player] += draw_noise(match.noise, match.gaussian, rng)
    return index


def inform(match: Match, run: RunState, player: int, shift: int) -> None:
    """Write what each of a seat's actions would have paid into its memory, if it is informed."""
    if match.alternatives[player] >= 0:
        profile, rewards = at(run.profile, 0), at(run.rewards, len(match.counts))
        played, out = profile[player], at(memory_of(match, run, player), match.alternatives[player])
        if match.own_formula:
            parameters, scratch = at(match.parameters, 0), at(run.scratch, 0)
            call_payoff(match.own_formula, (parameters, profile, player, at(out, shift), scratch))
            return
        for action in range(match.counts[player]):
            profile[player] = action
            pay(match, run, profile, rewards)
            out[shift + action] = rewards[player]
        profile[player] = played


def game_stream(match: Match, run: RunState) -> Any:
    """The random stream that follows the players' own."""
    return as_rng(at(run.streams, 4 * len(match.counts)))


def note_of(run: RunState, player: int) -> Any:
    """Where `is_refusal` notes what went wrong in a seat."""
    return at(run.notes, 2 * player)


def has_failed(run: RunState, player: int, action: int, actions: int, chooses: bool) -> Any:
    """Whether a seat's turn refused its reward, or gave an action that the seat does not have."""
    if 0 <= action < actions:
        return False
    return (
        is_refusal(note_of(run, player), ILLEGAL, action)
        if chooses
        else note_of(run, player)[0] >= REFUSED
    )


def count(match: Match, run: RunState, player: int, action: int, reward: float, times: int) -> None:
    """Count `times` rounds of one player."""
    at(run.action_counts, at(match.first_actions, 0)[player])[action] += times
    at(run.reward_sums, 0)[player] += times * (reward * match.weight)


def load_run(run: RunState, memory: Any, streams: Any, k: int) -> None:
    """Take up run `k` of a batch."""
    row = k if len(memory) > 1 else 0
    copy(at(memory, row * len(run.memory)), at(run.memory, 0), len(run.memory))
    copy(at(streams, k * len(run.streams)), at(run.streams, 0), len(run.streams))


def store_run(run: RunState, memory: Any, streams: Any, k: int) -> None:
    """Put it back, so that it can go on later, if it has a row of its own."""
    if len(memory) == len(streams):
        copy(at(run.memory, 0), at(memory, k * len(run.memory)), len(run.memory))
        copy(at(run.streams, 0), at(streams, k * len(run.streams)), len(run.streams))


def write_strategy(
    match: Match, player: int, m: Any, shift: int, mask: Any, size: int, out: Any
) -> None:
    """Fill `out`, which holds zeros; with NaN if the seat's rule has no strategy."""
    if match.strategies[player]:
        call_strategy(match.strategies[player], (m, shift, mask, size, out))
    else:
        for action in range(match.counts[player]):
            out[action] = NOT_A_NUMBER


def memory_of(match: Match, run: RunState, player: int) -> Any:
    """A pointer to a seat's memory."""
    return at(run.memory, at(match.offsets, 0)[player])
