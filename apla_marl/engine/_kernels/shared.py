"""The steps that the kernels have in common."""

from typing import Any

from apla_marl._native.pointers import at, read_shared
from apla_marl._native.threads import DONE, STOP, Signals
from apla_marl._native.views import view
from apla_marl.agents._memory import REFUSED
from apla_marl.agents._rules.apla import Automaton
from apla_marl.engine._machine import Desk, Machine, as_rng
from apla_marl.engine._tally import Tally
from apla_marl.games._compiled import call_payoff
from apla_marl.games._noise import draw_noise

as_automaton = view(Automaton)

STEPS_PER_CHECK = 2**16  # Players' steps between looks at the signals: about a millisecond.


def copy(source: Any, target: Any, size: int) -> None:
    """Copy between pointers."""
    for place in range(size):
        target[place] = source[place]


def move(source: Any, target: Any, size: int) -> None:
    """Copy between pointers, and leave zeros behind."""
    for place in range(size):
        target[place] = source[place]
        source[place] = 0.0


def must_stop(signals: Signals, done: int) -> Any:
    """Report progress, and tell whether to give up."""
    signals[DONE] += done
    return read_shared(at(signals, STOP)) != 0


def pay(machine: Machine, desk: Desk, profile: Any, rewards: Any) -> Any:
    """Fill in the profile's rewards, without noise. Returns where the profile is counted."""
    players, index = len(machine.counts), 0
    for player in range(players):
        index += profile[player] * at(machine.strides, 0)[player]
    if machine.formula:
        parameters, scratch = at(machine.parameters, 0), at(desk.scratch, 0)
        call_payoff(machine.formula, (parameters, profile, players, rewards, scratch))
    else:
        for player in range(players):
            rewards[player] = at(machine.table, index)[player * machine.table.shape[1]]
    return index if machine.counts_profiles else 0


def add_noise(machine: Machine, desk: Desk, rewards: Any) -> None:
    """Add the game's noise, if it has any, from the stream that follows the players' own."""
    if machine.noise:
        rng = as_rng(at(desk.streams, 4 * len(machine.counts)))
        for player in range(len(machine.counts)):
            rewards[player] += draw_noise(machine.noise, machine.gaussian, rng)


def count(
    machine: Machine, desk: Desk, player: int, action: int, reward: float, times: int
) -> None:
    """Tally `times` rounds of one player."""
    at(desk.action_counts, at(machine.first_actions, 0)[player])[action] += times
    at(desk.reward_sums, 0)[player] += times * reward


def is_refusal(desk: Desk, player: int, status: int, reward: float) -> bool:
    """Note a reward that was clipped or refused, for Python to speak of later."""
    desk.statuses[player] = max(desk.statuses[player], status)
    desk.odd_rewards[player] = reward
    return status == REFUSED


def check_out(desk: Desk, memory: Any, streams: Any, run: int) -> None:
    """Bring a run to the desk."""
    copy(at(memory, run * len(desk.memory)), at(desk.memory, 0), len(desk.memory))
    copy(at(streams, run * len(desk.streams)), at(desk.streams, 0), len(desk.streams))


def check_in(desk: Desk, memory: Any, streams: Any, tally: Tally, run: int) -> None:
    """Put a finished run back."""
    copy(at(desk.memory, 0), at(memory, run * len(desk.memory)), len(desk.memory))
    copy(at(desk.streams, 0), at(streams, run * len(desk.streams)), len(desk.streams))
    profiles = len(desk.profile_counts)
    move(at(desk.profile_counts, 0), at(tally.profile_counts, run * profiles), profiles)


def close_segment(machine: Machine, desk: Desk, tally: Tally, run: int, segment: int) -> Any:
    """Hand in the segment's counts and aspirations. Returns where its strategies go."""
    players, actions = len(machine.counts), len(desk.action_counts)
    row = run * len(tally.stops) + segment
    move(at(desk.action_counts, 0), at(tally.action_counts, row * actions), actions)
    move(at(desk.reward_sums, 0), at(tally.reward_sums, row * players), players)
    for player in range(players):
        if machine.aspirations[player] >= 0:
            tally.aspirations[run, segment, player] = desk.memory[machine.aspirations[player]]
    if tally.stops[segment] == tally.burn_in:
        for profile in range(len(desk.profile_counts)):
            desk.profile_counts[profile] = 0.0
    return at(tally.strategies, row * actions)


def memory_of(machine: Machine, desk: Desk, player: int) -> Any:
    """A pointer to a seat's memory."""
    return at(desk.memory, at(machine.offsets, 0)[player])
