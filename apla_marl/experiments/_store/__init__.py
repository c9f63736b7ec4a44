"""Finished cells on disk, and which of them may be reused."""
