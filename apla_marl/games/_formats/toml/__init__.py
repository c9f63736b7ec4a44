"""TOML game files: a catalog game, a table, a lottery or a Markov game, with optional noise."""

from apla_marl.games._formats.toml.reading import read
from apla_marl.games._formats.toml.writing import write

__all__ = ["read", "write"]
