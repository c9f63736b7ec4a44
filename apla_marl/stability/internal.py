"""What the other parts may use beyond the public names. None of it is public."""

from apla_marl.stability._assumptions import DELTA, all_checks, game_checks
from apla_marl.stability._survey import Survey, survey

__all__ = ["DELTA", "Survey", "all_checks", "game_checks", "survey"]
