"""Experiments over many games and learners, their store and their report."""

from apla_marl.experiments._compare import compare
from apla_marl.experiments._results import load_results
from apla_marl.experiments._summary import summarize
from apla_marl.experiments._sweep import sweep

__all__ = ["compare", "load_results", "summarize", "sweep"]
