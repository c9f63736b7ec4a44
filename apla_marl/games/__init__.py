"""Strategic-form and Markov games: the classes, the catalog, files and analysis."""

from apla_marl.games._analysis import Analysis
from apla_marl.games._catalog import names
from apla_marl.games._exploitability import exploitability
from apla_marl.games._formats import load
from apla_marl.games._game import Game
from apla_marl.games._make import make, on_graph
from apla_marl.games._markov import MarkovGame
from apla_marl.games._markov_analysis import MarkovAnalysis, analyze
from apla_marl.games._save import save

__all__ = [
    "Analysis",
    "Game",
    "MarkovAnalysis",
    "MarkovGame",
    "analyze",
    "exploitability",
    "load",
    "make",
    "names",
    "on_graph",
    "save",
]
