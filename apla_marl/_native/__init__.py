"""Runs plain Python functions as machine code. `layout` and `threads` do not load Numba."""
