"""The compiled steps of learning automata, offered to the stability kernels. Not public."""

from apla_marl.engine._kernels.automaton import automaton, play_profile, stream_of
from apla_marl.engine._kernels.jump import (
    Skips,
    chance_of_deviation,
    find_anchor,
    leap,
    new_scratch,
    skip,
)
from apla_marl.engine._kernels.steps import copy, game_stream, must_stop, pay
from apla_marl.engine._match import Match, RunState

__all__ = [
    "Match",
    "RunState",
    "Skips",
    "automaton",
    "chance_of_deviation",
    "copy",
    "find_anchor",
    "game_stream",
    "leap",
    "must_stop",
    "new_scratch",
    "pay",
    "play_profile",
    "skip",
    "stream_of",
]
