"""Figures, from plain arrays. Internal: results and commands draw them."""
