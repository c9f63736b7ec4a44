"""What `compare` and `sweep` share: checks every cell, runs those not yet stored, returns rows."""

import contextlib
import os
import warnings
from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from apla_marl import _checks, specs
from apla_marl._progress import progress
from apla_marl._text import printable
from apla_marl._version import __version__
from apla_marl.agents._line_up import Seat, line_up
from apla_marl.engine._tally import MAX_PROFILES, check_room, checked_span
from apla_marl.envs._parallel import OBSERVATIONS
from apla_marl.experiments._cell import AnalyzedGame, Cell, Outcome, stops_for
from apla_marl.experiments._fingerprint import fingerprint
from apla_marl.experiments._identity import game_identity, plain, seat_identities
from apla_marl.experiments._request import Experiment, command_for
from apla_marl.experiments._results import Results
from apla_marl.experiments._running.cluster import connect, run_on_cluster
from apla_marl.experiments._running.local import run_locally
from apla_marl.experiments._store.database import Store
from apla_marl.games import Game, analyze
from apla_marl.games._limits import has_few_profiles
from apla_marl.games._sources import Function

if TYPE_CHECKING:
    import pandas as pd

MAX_CELLS = 1_000_000


class CellError(ValueError, RuntimeError):
    """Some cells failed while they ran."""


class _UnseededCell(NamedTuple):
    """A cell without its seed."""

    name: str
    columns: dict[str, Any]
    analyzed: AnalyzedGame
    seats: list[Seat]
    origin: str
    content: str


def run_experiment(request: Experiment) -> "pd.DataFrame":
    """The experiment's rows."""
    rounds, runs = (
        _checks.whole("rounds", request.rounds, 1),
        _checks.whole("runs", request.runs, 1),
    )
    default_burn_in = rounds - -(-rounds // 10)
    _, burn_in = checked_span(
        rounds, default_burn_in if request.burn_in is None else request.burn_in
    )
    seed = None if request.seed is None else _checks.seed(request.seed)
    workers, span = _checks.workers(request.workers), (rounds, burn_in, runs)
    if not isinstance(request.out, str | os.PathLike | None):
        raise ValueError(f"out must be a folder's path or None, not {request.out!r}")
    if request.observation not in OBSERVATIONS:
        raise ValueError(specs.unknown("observation", request.observation, OBSERVATIONS))
    drafts = _drafts(request, runs, len(stops_for(rounds, burn_in)))
    with contextlib.ExitStack() as stack:
        client = store = None
        if request.scheduler is not None:
            client = stack.enter_context(connect(request.scheduler))
        signature = fingerprint([span, [draft.content for draft in drafts]])
        if request.out is not None:
            store = stack.enter_context(Store(Path(request.out), create=True))
        seed = store.claim_seed(signature, seed) if store else _checks.seed(seed)
        cells = [
            Cell(
                fingerprint([draft.origin, draft.content, span, seed]),
                draft.name,
                draft.analyzed,
                draft.seats,
                *span,
                request.observation,
                seed=int(fingerprint([draft.origin, seed])[:12], 16),
            )
            for draft in drafts
        ]
        options: dict[str, Any] = {"rounds": rounds, "runs": runs, "seed": seed}
        options |= {"observation": request.observation} if request.observation != "none" else {}
        options |= {"burn_in": burn_in} if burn_in != default_burn_in else {}
        plan = options | {
            "kind": request.kind,
            "burn_in": burn_in,
            "axes": request.axes,
            "command": command_for(request, options),
            "cells": [[cell.key, draft.columns] for cell, draft in zip(cells, drafts, strict=True)],
        }
        outcomes = {}
        if store:
            outcomes = store.get((cell.key for cell in cells), runs)
            _warn_of_other_versions(outcomes.values())
            store.put_plan(signature, seed, plan)
        _complete(outcomes, cells, store, client, workers)
    results = Results(plan, outcomes)
    if request.out is not None and request.report:
        from apla_marl.experiments._report.page import write_report

        write_report(results, Path(request.out))
    return results.rows


def _drafts(request: Experiment, runs: int, snapshots: int) -> list[_UnseededCell]:
    count = len(request.games) * request.size
    if count > MAX_CELLS:
        raise ValueError(f"this makes {count:,} cells, and the limit is {MAX_CELLS:,}; split it")
    size = count * (200 * runs + 32 * snapshots + 4096)
    _checks.fits_in_memory(f"a table of {count * runs:,} runs", size, "use fewer runs or cells")
    drafts, entries = [], list(request.entries)
    seen = [request.observation] * (request.observation != "none")
    for label, game, *_ in request.games:
        check_room(game.action_counts, runs, snapshots)
        origin, content = game_identity(game)
        analyzed = AnalyzedGame(game, content, *_equilibria(game))
        for entry in entries:
            name = printable(f"{entry.name} in {label}")
            try:
                seats = line_up(game, entry.recipes(game.num_players))
                origins, contents = zip(*seat_identities(seats), strict=True)
            except ValueError as error:
                raise ValueError(f"{name}: {error}") from error
            adapted = {key: seat.recipe.arguments[key] for seat in seats for key in seat.adapted}
            columns = {"game": label, **entry.columns, "adapted": specs.spell("", adapted)[1:-1]}
            digests = fingerprint([origin, origins]), fingerprint([content, contents, *seen])
            drafts.append(_UnseededCell(name, plain(columns), analyzed, seats, *digests))
    return drafts


def _equilibria(game: Game) -> tuple[Any, Any]:
    if not has_few_profiles(game.action_counts, MAX_PROFILES) or (
        isinstance(game._source, Function) and game._source.is_random
    ):
        return np.empty(0, np.intp), np.empty(0, np.intp)
    analysis = analyze(game)
    return analysis._equilibria, analysis._payoff_dominant


def _warn_of_other_versions(reused: Iterable[Outcome]) -> None:
    if versions := sorted({outcome.version for outcome in reused} - {__version__}):
        warnings.warn(
            f"reusing cells that apla-marl {', '.join(versions)} computed, and this is "
            f"{__version__}; use a new folder to compute them again",
            stacklevel=4,
        )


def _complete(
    outcomes: dict[str, Outcome], cells: list[Cell], store: Store | None, client: Any, workers: int
) -> None:
    """Add the outcomes that are missing. With a store, a failing cell holds up no others."""
    by_key = {cell.key: cell for cell in cells}
    pending = [cell for key, cell in by_key.items() if key not in outcomes]
    failures: dict[str, Exception] = {}
    work = cells[0].runs * cells[0].rounds
    with progress(f"{len(by_key):,} cells", len(by_key)) as show:

        def report(rounds: float) -> None:
            show(len(outcomes) + len(failures) + rounds / work)

        finished = (
            run_on_cluster(pending, client) if client else run_locally(pending, workers, report)
        )
        with contextlib.closing(finished):
            for cell, outcome in finished:
                if isinstance(outcome, Exception):
                    failures[cell.name] = outcome
                    if not store:
                        break
                else:
                    if store:
                        store.put(cell, outcome)
                    outcomes[cell.key] = outcome
                report(0)
    if failures:
        raise _failure(failures, len(outcomes) if store else None) from next(
            iter(failures.values())
        )


def _failure(failures: dict[str, Exception], stored: int | None) -> CellError:
    (name, error), *others = failures.items()
    parts = [f"{name} failed with {type(error).__name__}: {error}"]
    if others:
        more = f" and {len(others) - 3:,} more" * (len(others) > 3)
        parts.append(f"so did {', '.join(name for name, _ in others[:3])}{more}")
    if stored:
        parts.append(f"{stored:,} finished cell(s) are stored, and a rerun resumes")
    return CellError("; ".join(parts))
