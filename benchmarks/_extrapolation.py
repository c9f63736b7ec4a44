"""Extrapolated escape times against measured ones that were left out of the fit."""

import math
import warnings

from apla_marl import Game, stability
from apla_marl.stability._extrapolation import FITTED, Form
from benchmarks._timing import markdown, scaled

# No player's payoffs are the other's, and each likes a different equilibrium better.
UNEVEN = Game.from_cells([[(4, 3), (1, 1), (2, 1.5)], [(1.5, 1), (1, 2), (3, 3.5)]], name="2x3")
CASES = [
    *(("stag_hunt", rule, (own, own)) for rule in ("pla", "apla") for own in (0, 1)),
    *((UNEVEN, rule, start) for rule in ("pla", "apla") for start in ((0, 0), (1, 2))),
]
LEFT_OUT = 3  # Rungs, of which the lowest is predicted; fewer if the ladder is short.


def table():
    rows = []
    for game, rule, start in CASES[: scaled(len(CASES))]:
        budget = max(scaled(8e8), 2 * 10**7)
        with warnings.catch_warnings(action="ignore"):  # The table shows what fell short.
            ladder = stability.escape_time(
                game, rule, start, extrapolate=True, max_steps=budget, seed=0
            ).ladder
        case = [getattr(game, "name", game), rule.upper(), start]
        kept = ladder[: max(len(ladder) - LEFT_OUT, FITTED)]
        if len(kept) == len(ladder):
            rows.append([*case, "too few rungs", "", "", "", ""])
            continue
        form, lowest = Form.of(kept), ladder[-1]
        [value], [error] = form.at(lowest.step_size)
        score = (value - lowest.log10_rounds) / math.hypot(error, lowest.log10_error)
        predicted = f"{value:.2f} ± {error:.2f}" + " (refused)" * (not form.holds)
        steps = (f"{own.step_size:.2g}" for own in (kept[-1], lowest))
        measured = f"{lowest.log10_rounds:.2f} ± {lowest.log10_error:.2f}"
        rows.append([*case, *steps, predicted, measured, f"{score:+.1f}"])
    headings = ["game", "rule", "from", "fitted down to", "step left out", "predicted", "measured"]
    return markdown([*headings, "gap, in errors"], rows)
