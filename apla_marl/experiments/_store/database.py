"""Finished cells in a SQLite file. Each is committed whole, so a crash loses only running ones.

Only SQLite may open the file: closing it in any other way drops this process's locks on it.
"""

import contextlib
import json
import os
import sqlite3
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

import numpy as np

from apla_marl import _checks
from apla_marl._text import printable
from apla_marl.experiments._cell import AnalyzedGame, Cell, Outcome
from apla_marl.experiments._digest import plain
from apla_marl.experiments._envs import EnvMaker
from apla_marl.experiments._identity import has_table
from apla_marl.experiments._store import schema
from apla_marl.games import MarkovGame
from apla_marl.games.internal import AnyGame

FILE_NAME = "results.sqlite"
_WAIT_SECONDS = 60  # For another process's transaction.
_HINTS = {
    sqlite3.SQLITE_BUSY: "is another process holding it?",
    sqlite3.SQLITE_CANTOPEN: "may you read it, and write to its folder?",
    sqlite3.SQLITE_READONLY: "is it or its folder read-only?",
}


class ReadOnlyError(ValueError, PermissionError):
    """Results cannot be written where they were asked for."""


def check_writable(path: Path) -> None:
    """Refuse a file or folder that cannot be made or changed."""
    existing = next(own for own in (path, *path.absolute().parents) if own.exists())
    if not os.access(existing, os.W_OK):
        advice = "make it writable, or use another folder (load_results only reads)"
        raise ReadOnlyError(printable(f"{existing} is read-only; {advice}"))


class Store:
    """The store in a folder. Use it as a context manager."""

    def __init__(self, folder: Path, *, create: bool) -> None:
        self._path = path = folder / FILE_NAME
        self._no_results = printable(f"{folder} holds no results; run compare or sweep into it")
        if folder.exists() and not folder.is_dir():
            raise ValueError(printable(f"{folder} is a file; give the folder of an experiment"))
        with self._naming_failures():
            if path.exists():
                schema.check_header(path)
            elif not create:
                raise ValueError(self._no_results)
            if create:
                check_writable(folder)
                check_writable(path)
                folder.mkdir(parents=True, exist_ok=True)
            self._db = sqlite3.connect(path, timeout=_WAIT_SECONDS, isolation_level=None)
        try:
            self._prepare(create)
        except BaseException:
            self._db.close()
            raise

    def _prepare(self, create: bool) -> None:
        """Look for damage before anything is written, so that the file stays as it was found."""
        with self._transaction("DEFERRED"):
            [verdict] = self._db.execute("PRAGMA quick_check(1)").fetchone()
            if verdict != "ok":
                raise sqlite3.DatabaseError(verdict.splitlines()[-1])
            if schema.has_tables(self._db):
                return
        if not create:
            raise ValueError(self._no_results)
        with self._transaction():
            schema.upgrade(self._db)

    def __enter__(self) -> "Store":
        return self

    def __exit__(self, *_: object) -> None:
        self._db.close()

    def claim_seed(self, signature: str, seed: int | None) -> int:
        """The given seed; or this experiment's last one, the folder's last one, or a new one."""
        if seed is not None:
            return seed
        with self._transaction():  # So that two processes which start together agree.
            query = "SELECT seed FROM experiments ORDER BY signature = ? DESC, id DESC LIMIT 1"
            if stored := self._db.execute(query, (signature,)).fetchone():
                return int(stored[0])
            seed = _checks.seed(None)
            insert = "INSERT INTO experiments (signature, seed) VALUES (?, ?)"
            self._db.execute(insert, (signature, str(seed)))
        return seed

    def put_plan(
        self, signature: str, seed: int, plan: dict[str, Any], stale: Iterable[str]
    ) -> None:
        """Make this the folder's latest experiment, without the cells that it will replace."""
        with self._transaction():
            schema.upgrade(self._db)
            self._db.executemany("DELETE FROM cells WHERE key = ?", [(key,) for key in stale])
            replace = "REPLACE INTO experiments (signature, seed, plan) VALUES (?, ?, ?)"
            self._db.execute(replace, (signature, str(seed), json.dumps(plan)))

    def latest_plan(self) -> dict[str, Any]:
        """What `put_plan` was last given."""
        with self._naming_failures():
            query = "SELECT plan FROM experiments WHERE plan NOT NULL ORDER BY id DESC LIMIT 1"
            stored = self._db.execute(query).fetchone()
            if stored is None:
                raise ValueError(printable(f"{self._path} holds no experiment yet; run it again"))
            plan: dict[str, Any] = json.loads(stored[0])
        return plan

    def put(self, cell: Cell, outcome: Outcome) -> None:
        """Keep a finished cell of the plan."""
        row = (
            cell.key,
            cell.analyzed.content,
            json.dumps(outcome.agents),
            cell.rounds,
            cell.burn_in,
            outcome.seed,
            outcome.engine,
            outcome.version,
            outcome.curve.astype("<f8").tobytes(),
            outcome.code,
            outcome.first_run,
            *schema.packed(outcome.measures),
        )
        with self._transaction():
            self._put_game(cell.analyzed)
            self._db.execute(f"REPLACE INTO cells VALUES (NULL{', ?' * len(row)})", row)

    def confirm(self, keys: Iterable[str], code: str | None) -> None:
        """Note that this code of ours has replayed these cells of the plan."""
        with self._transaction():
            update = "UPDATE cells SET code = ? WHERE key = ?"
            self._db.executemany(update, [(code, key) for key in keys])

    def _put_game(self, analyzed: AnalyzedGame) -> None:
        if self._db.execute(
            "SELECT 1 FROM games WHERE content = ?", (analyzed.content,)
        ).fetchone():
            return
        description, payoffs = _described(analyzed.game)
        row = analyzed.content, json.dumps(description), payoffs
        self._db.execute("INSERT INTO games VALUES (?, ?, ?)", row)

    def get(self, keys: Iterable[str], runs: int) -> dict[str, Outcome]:
        """Those of these cells that are finished. Each has `runs` runs."""
        outcomes = {}
        for key in keys:
            with self._transaction("DEFERRED"):  # Between cells, another process may upgrade it.
                if stored := schema.read_cell(self._db, key):
                    outcomes[key] = _outcome(stored, runs)
        return outcomes

    @contextlib.contextmanager
    def _transaction(self, lock: str = "IMMEDIATE") -> Iterator[None]:
        with self._naming_failures(), self._db:  # This commits, or else rolls back.
            self._db.execute(f"BEGIN {lock}")
            yield

    @contextlib.contextmanager
    def _naming_failures(self) -> Iterator[None]:
        try:
            yield
        except (sqlite3.DatabaseError, json.JSONDecodeError) as error:
            # SQLite reports a missing table or column as a plain operational error.
            code = getattr(error, "sqlite_errorcode", 0) & 0xFF
            if isinstance(error, sqlite3.OperationalError) and code != sqlite3.SQLITE_ERROR:
                hint = _HINTS.get(code, "is the disk full?")
                advice = f"finished cells are kept, so fix this ({hint}) and run it again"
                raise OSError(printable(f"cannot use {self._path}: {error}; {advice}")) from error
            advice = "restore it from a copy, or use another folder"
            raise ValueError(printable(f"{self._path} is damaged ({error}); {advice}")) from error


def _outcome(stored: tuple[Any, ...], runs: int) -> Outcome:
    seed, engine, version, agents, curve, code, first_run, names, values = stored
    names = json.loads(names)
    if not (names and curve) or len(values) != 8 * runs * len(names) or len(curve) % 32:
        raise sqlite3.DatabaseError(f"part of the cell with seed {seed} is missing")
    return Outcome(
        seed=seed,
        engine=engine,
        version=version,
        code=code,
        first_run=first_run,
        agents=json.loads(agents),
        measures=dict(zip(names, np.frombuffer(values, "<f8").reshape(-1, runs), strict=True)),
        curve=np.frombuffer(curve, "<f8").reshape(4, -1),
    )


def _described(game: AnyGame | EnvMaker) -> tuple[dict[str, Any], bytes | None]:
    """What the store says of a game, and its mean payoffs: for a Markov game, stage by stage."""
    if isinstance(game, EnvMaker):
        return {"name": game.name, "is_env": True}, None
    description = {
        "name": game.name,
        "action_counts": game.action_counts,
        "catalog": plain(game._recipe),
    }
    if isinstance(game, MarkovGame):
        stages, tables = zip(*map(_described, game.stages), strict=True)
        whole = b"".join(tables) if all(tables) else None
        return description | {"start": game.start, "stages": stages}, whole
    description |= {
        "action_names": game.action_names if has_table(game) else None,
        "noise": game.noise,
        "noise_kind": game.noise_kind,
    }
    return description, game.payoffs.astype("<f8").tobytes() if has_table(game) else None
