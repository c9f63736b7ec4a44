"""Where cells run: on threads, in worker processes, or on a cluster."""
