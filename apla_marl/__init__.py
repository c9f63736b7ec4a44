"""Payoff-based learning in repeated games."""

from apla_marl import games
from apla_marl.games import Game

__all__ = ["Game", "games"]
