"""The automata's differential equation. The last axis of every array runs over the starts."""
