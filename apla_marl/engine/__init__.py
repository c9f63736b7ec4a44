"""Runs games and agents, and returns a `Result`."""

from apla_marl.engine._play import play
from apla_marl.engine._result import History, Result
from apla_marl.engine._rule_test import rule_test
from apla_marl.engine._simulate import simulate

__all__ = ["History", "Result", "play", "rule_test", "simulate"]
