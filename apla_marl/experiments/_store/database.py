"""Finished cells in a SQLite file. Each is committed whole, so a crash loses only running ones."""

import contextlib
import json
import sqlite3
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

import numpy as np

from apla_marl import _checks
from apla_marl._text import printable
from apla_marl.experiments._cell import MEASURES, AnalyzedGame, Cell, Outcome
from apla_marl.experiments._identity import has_table, plain

FILE_NAME = "results.sqlite"
_VERSION = 1
_APPLICATION = int.from_bytes(b"APLA")
_WAIT_SECONDS = 60  # For another process's transaction.
_RUN_FIRST = "run compare or sweep into it"
_SCHEMA = (
    "CREATE TABLE games (content TEXT PRIMARY KEY, description TEXT NOT NULL, payoffs BLOB)",
    """CREATE TABLE cells (
        id INTEGER PRIMARY KEY, key TEXT UNIQUE NOT NULL, game TEXT NOT NULL REFERENCES games,
        agents TEXT NOT NULL, rounds INTEGER NOT NULL, burn_in INTEGER NOT NULL,
        seed INTEGER NOT NULL, engine TEXT NOT NULL, version TEXT NOT NULL, curve BLOB NOT NULL)""",
    f"""CREATE TABLE runs (
        cell INTEGER NOT NULL REFERENCES cells, run INTEGER NOT NULL,
        {", ".join(f"{name} REAL" for name in MEASURES)}, PRIMARY KEY (cell, run)) WITHOUT ROWID""",
    """CREATE TABLE experiments (
        id INTEGER PRIMARY KEY AUTOINCREMENT, signature TEXT NOT NULL, seed TEXT NOT NULL,
        plan TEXT, UNIQUE (signature, seed))""",
    f"PRAGMA application_id = {_APPLICATION}",
    f"PRAGMA user_version = {_VERSION}",
)


class Store:
    """The store in a folder. Use it as a context manager."""

    def __init__(self, folder: Path, *, create: bool) -> None:
        self._path = path = folder / FILE_NAME
        if folder.exists() and not folder.is_dir():
            raise ValueError(printable(f"{folder} is a file; give the folder of an experiment"))
        is_new = not path.exists() or _is_empty_after_check(path)
        if is_new and not create:
            raise ValueError(printable(f"{folder} holds no results; {_RUN_FIRST}"))
        folder.mkdir(parents=True, exist_ok=True)
        with self._naming_failures():
            self._db = sqlite3.connect(path, timeout=_WAIT_SECONDS, isolation_level=None)
        try:
            self._prepare(create)
        except BaseException:
            self._db.close()
            raise

    def _prepare(self, create: bool) -> None:
        """Look for damage before anything is written, so that the file stays as it was found."""
        with self._naming_failures():
            [verdict] = self._db.execute("PRAGMA quick_check(1)").fetchone()
            if verdict != "ok":
                raise sqlite3.DatabaseError(verdict.splitlines()[-1])
            if self._version():
                self._db.execute("SELECT 1 FROM games, cells, runs, experiments LIMIT 0")
            elif not create:
                folder = self._path.parent
                raise ValueError(printable(f"{folder} holds no results; {_RUN_FIRST}"))
            else:
                with self._transaction():
                    for statement in () if self._version() else _SCHEMA:  # Another may be first.
                        self._db.execute(statement)

    def _version(self) -> int:
        return int(self._db.execute("PRAGMA user_version").fetchone()[0])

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

    def put_plan(self, signature: str, seed: int, plan: dict[str, Any]) -> None:
        """Make this the folder's latest experiment."""
        with self._transaction():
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
        """Keep a finished cell, unless another process already has."""
        with self._transaction():
            self._put_game(cell.analyzed)
            added = self._db.execute(
                "INSERT OR IGNORE INTO cells VALUES (NULL, ?, ?, ?, ?, ?, ?, ?, ?, ?)",
                (
                    cell.key,
                    cell.analyzed.content,
                    json.dumps(outcome.agents),
                    cell.rounds,
                    cell.burn_in,
                    outcome.seed,
                    outcome.engine,
                    outcome.version,
                    outcome.curve.astype("<f8").tobytes(),
                ),
            )
            if added.rowcount:
                rows = enumerate(outcome.measures.tolist())  # SQLite keeps a NaN as NULL.
                self._db.executemany(
                    f"INSERT INTO runs VALUES (?, ?{', ?' * len(MEASURES)})",
                    [(added.lastrowid, run, *row) for run, row in rows],
                )

    def _put_game(self, analyzed: AnalyzedGame) -> None:
        if self._db.execute(
            "SELECT 1 FROM games WHERE content = ?", (analyzed.content,)
        ).fetchone():
            return
        game = analyzed.game
        description = {
            "name": game.name,
            "action_counts": game.action_counts,
            "action_names": game.action_names if has_table(game) else None,
            "noise": game.noise,
            "noise_kind": game.noise_kind,
            "catalog": plain(game._recipe),
        }
        payoffs = game.payoffs.astype("<f8").tobytes() if has_table(game) else None
        row = analyzed.content, json.dumps(description), payoffs
        self._db.execute("INSERT INTO games VALUES (?, ?, ?)", row)

    def get(self, keys: Iterable[str], runs: int) -> dict[str, Outcome]:
        """Those of these cells that are finished. Each has `runs` runs."""
        about = "SELECT id, seed, engine, version, agents, curve FROM cells WHERE key = ?"
        rows = f"SELECT {', '.join(MEASURES)} FROM runs WHERE cell = ? ORDER BY run"
        outcomes = {}
        with self._naming_failures():
            for key in keys:
                for cell, seed, engine, version, agents, curve in self._db.execute(about, (key,)):
                    measures = np.array(self._db.execute(rows, (cell,)).fetchall(), np.float64)
                    if len(measures) != runs or not curve or len(curve) % 32:
                        raise sqlite3.DatabaseError(f"part of cell {cell} is missing")
                    curve = np.frombuffer(curve, "<f8").reshape(4, -1)
                    agents = json.loads(agents)
                    outcomes[key] = Outcome(seed, engine, version, agents, measures, curve)
        return outcomes

    @contextlib.contextmanager
    def _transaction(self) -> Iterator[None]:
        with self._naming_failures(), self._db:  # This commits, or else rolls back.
            self._db.execute("BEGIN IMMEDIATE")
            yield

    @contextlib.contextmanager
    def _naming_failures(self) -> Iterator[None]:
        try:
            yield
        except (sqlite3.DatabaseError, json.JSONDecodeError) as error:
            # SQLite reports a missing table or column as a plain operational error.
            code = getattr(error, "sqlite_errorcode", None)
            if isinstance(error, sqlite3.OperationalError) and code != sqlite3.SQLITE_ERROR:
                advice = "finished cells are kept, so fix this (is the disk full?) and run it again"
                raise OSError(printable(f"cannot use {self._path}: {error}; {advice}")) from error
            advice = "restore it from a copy, or use another folder"
            raise ValueError(printable(f"{self._path} is damaged ({error}); {advice}")) from error


def _is_empty_after_check(path: Path) -> bool:
    """Refuse a foreign or newer file by its header, since SQLite might change it on opening."""
    header = b"?"
    if path.is_file():
        with path.open("rb") as file:
            header = file.read(100)
    version, application = int.from_bytes(header[60:64]), int.from_bytes(header[68:72])
    if header and not (header.startswith(b"SQLite format 3\0") and application == _APPLICATION):
        raise ValueError(printable(f"{path} is not a store of apla-marl; use another folder"))
    if header and version != _VERSION:
        raise ValueError(
            printable(
                f"{path} has format version {version}, and this release reads version {_VERSION}; "
                "upgrade apla-marl, or use another folder"
            )
        )
    return not header
