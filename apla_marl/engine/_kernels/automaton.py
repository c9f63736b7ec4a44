"""A seat's memory as an APLA, for the kernels that have that rule built in."""

from typing import Any

from apla_marl._native.compiler import view
from apla_marl._native.pointers import at
from apla_marl.agents import APLA
from apla_marl.engine._kernels.steps import count, memory_of, note_of, play_round
from apla_marl.engine._match import Match, RunState
from apla_marl.engine._rule_calls import ENTRIES, as_rng, is_refusal
from apla_marl.rules.internal import take_in

# The other automata only give its fields other values, so theirs lie in the same places.
as_automaton = view(APLA._schema.layout, (*ENTRIES, "settle", "nu"))


def automaton(match: Match, run: RunState, player: int) -> Any:
    """A seat's memory, with its fields and methods."""
    return as_automaton(memory_of(match, run, player), 0)


def stream_of(run: RunState, player: int) -> Any:
    """A seat's random stream."""
    return as_rng(at(run.streams, 4 * player))


def play_profile(match: Match, run: RunState) -> bool:
    """Pay, teach and count the run's profile. False if a reward was refused."""
    profile, rewards = at(run.profile, 0), at(run.rewards, 0)
    play_round(match, run)
    for player in range(len(match.counts)):
        count(match, run, player, profile[player], rewards[player], 1)
        m, rng = automaton(match, run, player), stream_of(run, player)
        status = take_in(m, profile[player], rewards[player], rng)
        if is_refusal(note_of(run, player), status, rewards[player]):
            return False
    return True
