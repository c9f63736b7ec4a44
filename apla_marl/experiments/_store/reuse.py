"""Which stored cells may stand in for playing them again.

Nothing that can be read off code proves that it plays as it did, so a cell that holds users' code,
or that other code of ours computed, must repeat its first run. No cell vouches for another.
"""

import dataclasses
from collections.abc import Callable, Iterable, Mapping, Sequence

import numpy as np

from apla_marl.experiments._cell import Cell, Outcome
from apla_marl.experiments._measures import LATE

Run = Callable[[Sequence[Cell]], Iterable[tuple[Cell, Outcome | Exception]]]


@dataclasses.dataclass
class Review:
    """The keys of the stored cells, by what becomes of them."""

    trusted: list[str] = dataclasses.field(default_factory=list)
    confirmed: list[str] = dataclasses.field(default_factory=list)
    stale: list[str] = dataclasses.field(default_factory=list)
    failed: dict[str, Exception] = dataclasses.field(default_factory=dict)  # In their replay.

    def said(self, cells: int, mode: str) -> str:
        """One line for the user."""
        line = f"reused {len(self.trusted) + len(self.confirmed):,} of {cells:,} cells"
        if mode == "always":
            return f"{line}, unchecked as asked"
        if self.confirmed:
            line += f" ({len(self.confirmed):,} after replaying a run of each)"
        why = "as asked" if mode == "never" else "since a replay differed"
        return line + f"; replacing {len(self.stale):,}, {why}" * bool(self.stale)


def review(
    cells: Mapping[str, Cell], stored: Mapping[str, Outcome], mode: str, code: str | None, run: Run
) -> Review:
    """Sort the stored cells. `code` is the digest of our source, or None if that is unknown."""
    if mode != "auto":
        return Review(trusted=list(stored)) if mode == "always" else Review(stale=list(stored))
    found, replays, matching = Review(), [], []
    for key, outcome in stored.items():
        if code and outcome.code == code and not cells[key].has_users_code:
            found.trusted.append(key)
        else:
            replays.append(dataclasses.replace(cells[key], part=range(1)))
    changed: dict[str, set[frozenset[str]]] = {}  # Under any one of its members.
    for cell, replay in run(replays):
        if isinstance(replay, Exception):
            found.failed[cell.key] = replay
        elif _repeats(cell, replay, stored[cell.key]):
            matching.append(cell)
        else:
            found.stale.append(cell.key)
            changed.setdefault(min(cell.pieces), set()).add(cell.pieces)
    # One run may miss a change that another cell of the same agents has shown.
    for cell in matching:
        suspects = (own for piece in cell.pieces for own in changed.get(piece, ()))
        is_suspect = any(own <= cell.pieces for own in suspects)
        (found.stale if is_suspect else found.confirmed).append(cell.key)
    return found


def lacking(cells: Mapping[str, Cell], reused: Mapping[str, Outcome]) -> str:
    """What to add to the line for the user, if some reused cells are from before a measure."""
    count = sum(_is_early(cells[key], outcome) for key, outcome in reused.items())
    advice = "to get it, pass reuse=False (--no-reuse)"
    return f"; {count:,} were stored without {LATE} and lack it; {advice}" * bool(count)


def _is_early(cell: Cell, stored: Outcome) -> bool:
    """Such a cell is kept: it may have taken days, and all that it has is right."""
    return cell.analyzed.is_tabulated and LATE not in (*stored.measures, *cell.measures)


def _repeats(cell: Cell, replay: Outcome, stored: Outcome) -> bool:
    """The measures count too: version 1 kept nothing else, and their code may have changed."""
    first = {name: own[0] for name, own in stored.measures.items() if not np.isnan(own[0])}
    again = {name: own[0] for name, own in replay.measures.items()}
    if _is_early(cell, stored):
        again.pop(LATE, None)
    return first == again and stored.first_run in (None, replay.first_run)
