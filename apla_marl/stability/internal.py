"""What the other parts may use beyond the public names. None of it is public."""

from apla_marl.stability._assumptions import DELTA, all_checks, game_checks
from apla_marl.stability._limit_chain import chain_states, sample_chain
from apla_marl.stability._portrait import Portrait, portraits
from apla_marl.stability._setting import new_setting
from apla_marl.stability._survey import Survey, survey

__all__ = [
    "DELTA",
    "Portrait",
    "Survey",
    "all_checks",
    "chain_states",
    "game_checks",
    "new_setting",
    "portraits",
    "sample_chain",
    "survey",
]
