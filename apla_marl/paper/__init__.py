"""The reproduction of the paper. Internal: ``apla-marl reproduce`` runs it."""
