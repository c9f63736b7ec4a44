"""What `compare` and `sweep` share: reuses what is stored, runs the rest, and returns the rows."""

import contextlib
import dataclasses
import functools
import sys
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from apla_marl import _checks
from apla_marl._progress import progress
from apla_marl._text import printable
from apla_marl.experiments._baselines import baselines
from apla_marl.experiments._cell import Cell
from apla_marl.experiments._digest import digest
from apla_marl.experiments._envs import EnvMaker
from apla_marl.experiments._planning import plan_cells, warn_of_uneven_scaling
from apla_marl.experiments._report import write_report
from apla_marl.experiments._request import Experiment, Settings, command_for
from apla_marl.experiments._results import Results, labels_of
from apla_marl.experiments._running.cluster import connect, run_on_cluster
from apla_marl.experiments._running.local import run_locally
from apla_marl.experiments._running.playing import Finished, with_engines
from apla_marl.experiments._sources import OUR_CODE, is_ours_edited
from apla_marl.experiments._store.database import Store
from apla_marl.experiments._store.reuse import lacking, review

if TYPE_CHECKING:
    import pandas as pd


class CellError(ValueError, RuntimeError):
    """Some cells failed while they ran."""


def run_experiment(request: Experiment, settings: Settings) -> "pd.DataFrame":
    """The experiment's rows."""
    planned = plan_cells(request, settings)
    if settings.against is not None:
        baselines(labels_of([own.columns for own in planned]), settings.against)
    warn_of_uneven_scaling(planned)
    span = settings.rounds, settings.burn_in, settings.runs
    signature = digest([span, [own.identity.content for own in planned]])
    with contextlib.ExitStack() as stack:
        client = store = None
        if settings.scheduler is not None:
            client = stack.enter_context(connect(settings.scheduler))
        if settings.out is not None:
            store = stack.enter_context(Store(settings.out, create=True))
        seed = store.claim_seed(signature, settings.seed) if store else _checks.seed(settings.seed)
        in_order = [own.seeded(settings, seed) for own in planned]
        cells = {cell.key: cell for cell in in_order}
        stored = store.get(cells, settings.runs) if store else {}
        code = None if store is None or is_ours_edited() else OUR_CODE
        work = len(cells) * settings.runs * settings.rounds
        run = functools.partial(_run, client, settings.workers, work)
        found = review(cells, stored, settings.reuse, code, functools.partial(run, "replaying"))
        pairs = zip(in_order, planned, strict=True)
        found.failed |= {cell.key: own.failure for cell, own in pairs if own.failure}
        options = settings.options(seed)
        envs = [own.label for own in request.games if isinstance(own.value, EnvMaker)]
        returns = ["episode_return", *["evaluation_return"] * bool(settings.evaluate)] * bool(envs)
        plan = options | {
            "kind": request.kind,
            "burn_in": settings.burn_in,
            "axes": request.axes,
            "informed": sorted({c.columns["agent"] for c in planned if c.identity.is_informed}),
            "envs": envs,
            "command": command_for(request, options, settings.out, settings.measures),
            "measures": [*returns, *settings.measures],
            # A cell whose replay failed stays in the store, but is no result of this experiment.
            "cells": [
                ["" if cell.key in found.failed else cell.key, own.columns]
                for cell, own in zip(in_order, planned, strict=True)
            ],
        }
        if store:
            store.put_plan(signature, seed, plan, found.stale)
            store.confirm(found.confirmed, code)
        outcomes = {key: stored[key] for key in (*found.trusted, *found.confirmed)}
        if stored:
            line = f"apla-marl: {settings.out}: {found.said(len(cells), settings.reuse)}"
            print(printable(line + lacking(cells, outcomes)), file=sys.stderr)
        failures = {cells[key].name: error for key, error in found.failed.items()}
        missing = [
            own for key, own in cells.items() if not (key in outcomes or key in found.failed)
        ]
        finished = run("playing", missing if store or not failures else [])
        for cell, outcome in stack.enter_context(contextlib.closing(finished)):
            if isinstance(outcome, Exception):
                failures[cell.name] = outcome
                if not store:  # With one, a failing cell holds up no others.
                    break
            else:
                outcomes[cell.key] = outcome
                if store:
                    store.put(cell, outcome if code else dataclasses.replace(outcome, code=None))
    if failures:
        raise _failure(failures, len(outcomes) if store else None) from next(
            iter(failures.values())
        )
    results = Results(plan, outcomes)
    if settings.out is not None and settings.report:
        write_report(results, settings.out)
    return results.rows


def _run(client: Any, workers: int, work: int, doing: str, cells: Sequence[Cell]) -> Finished:
    """Each cell with its outcome or its failure, under a progress bar."""
    if not cells:
        return
    cells = with_engines(cells, work)
    done, each = 0, len(cells[0].part) * cells[0].rounds
    with progress(f"{doing} {len(cells):,} cells", len(cells)) as show:

        def report(rounds: float) -> None:
            show(done + rounds / each)

        finished = run_on_cluster(cells, client) if client else run_locally(cells, workers, report)
        with contextlib.closing(finished):
            for own in finished:
                yield own
                done += 1
                report(0)


def _failure(failures: dict[str, Exception], stored: int | None) -> CellError:
    (name, error), *others = failures.items()
    parts = [f"{name} failed with {type(error).__name__}: {error}"]
    if others:
        more = f" and {len(others) - 3:,} more" * (len(others) > 3)
        parts.append(f"so did {', '.join(name for name, _ in others[:3])}{more}")
    if stored:
        parts.append(f"{stored:,} finished cell(s) are stored, and a rerun resumes")
    return CellError("; ".join(parts))
