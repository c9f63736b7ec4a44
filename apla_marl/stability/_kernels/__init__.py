"""Compiled loops for automata, built on the jump engine's step. Importing one loads Numba."""
