"""What the other parts may use beyond the public names. None of it is public."""

from apla_marl.engine._batch import Batch, NotCompilableError, compilable
from apla_marl.engine._choice import choose, eventful_share, is_automaton
from apla_marl.engine._driver import advance, run_kernel
from apla_marl.engine._loop import EndlessEpisodeError
from apla_marl.engine._play import play_seats
from apla_marl.engine._population import line_up_label
from apla_marl.engine._simulate import Span, run_seats, warn_of_python, will_compile
from apla_marl.engine._totals import (
    MAX_PROFILES,
    check_room,
    checked_span,
    even_stops,
    is_pooled,
    new_totals,
    profile_strides,
)

__all__ = [
    "MAX_PROFILES",
    "Batch",
    "EndlessEpisodeError",
    "NotCompilableError",
    "Span",
    "advance",
    "check_room",
    "checked_span",
    "choose",
    "compilable",
    "even_stops",
    "eventful_share",
    "is_automaton",
    "is_pooled",
    "line_up_label",
    "new_totals",
    "play_seats",
    "profile_strides",
    "run_kernel",
    "run_seats",
    "warn_of_python",
    "will_compile",
]
