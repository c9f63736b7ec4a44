"""The store's format, and the way to it from version 1."""

import contextlib
import json
import sqlite3
from pathlib import Path
from typing import Any

import numpy as np

from apla_marl._text import printable
from apla_marl.experiments._cell import present
from apla_marl.games.internal import Floats

VERSION = 2
_APPLICATION = int.from_bytes(b"APLA")
_COMMON = (
    "CREATE TABLE games (content TEXT PRIMARY KEY, description TEXT NOT NULL, payoffs BLOB)",
    """CREATE TABLE cells (
        id INTEGER PRIMARY KEY, key TEXT UNIQUE NOT NULL, game TEXT NOT NULL REFERENCES games,
        agents TEXT NOT NULL, rounds INTEGER NOT NULL, burn_in INTEGER NOT NULL,
        seed INTEGER NOT NULL, engine TEXT NOT NULL, version TEXT NOT NULL, curve BLOB NOT NULL)""",
    """CREATE TABLE experiments (
        id INTEGER PRIMARY KEY AUTOINCREMENT, signature TEXT NOT NULL, seed TEXT NOT NULL,
        plan TEXT, UNIQUE (signature, seed))""",
    f"PRAGMA application_id = {_APPLICATION}",
)
_ADDED_TO_CELLS = (
    "code TEXT",
    "first_run TEXT",
    "measures TEXT NOT NULL DEFAULT '[]'",
    "per_run BLOB NOT NULL DEFAULT x''",
)
# Version 1 had a table `runs`, with a column for each of these.
_RUNS_COLUMNS = (
    "welfare",
    "nash_share",
    "payoff_dominant_share",
    "settling_round",
    "first_reward",
    "second_reward",
)


def check_header(path: Path) -> None:
    """Refuse a foreign or newer file, which an ordinary connection might recover and so change."""
    application = version = 0
    if path.is_file():
        if not path.stat().st_size:
            return
        address = f"{path.absolute().as_uri()}?mode=ro&immutable=1"
        try:
            with contextlib.closing(sqlite3.connect(address, uri=True)) as db:
                db.execute("PRAGMA writable_schema = ON")  # Read the header of a half-written file.
                [application], version = (
                    db.execute("PRAGMA application_id").fetchone(),
                    _version(db),
                )
        except sqlite3.DatabaseError as error:
            if error.sqlite_errorcode != sqlite3.SQLITE_NOTADB:
                raise
    if application != _APPLICATION:
        raise ValueError(printable(f"{path} is not a store of apla-marl; use another folder"))
    if not 1 <= version <= VERSION:
        raise ValueError(
            printable(
                f"{path} has format version {version}, and this release reads versions up to "
                f"{VERSION}; upgrade apla-marl, or use another folder"
            )
        )


def has_tables(db: sqlite3.Connection) -> bool:
    """Whether the store has been made. SQLite raises if one of its tables is gone."""
    if version := _version(db):
        db.execute(f"SELECT 1 FROM games, cells, experiments{', runs' * (version == 1)} LIMIT 0")
    return bool(version)


def upgrade(db: sqlite3.Connection) -> None:
    """Bring an empty or older store to this version, within the caller's transaction."""
    version = _version(db)
    if version == VERSION:
        return
    for statement in () if version else _COMMON:
        db.execute(statement)
    for column in _ADDED_TO_CELLS:
        db.execute(f"ALTER TABLE cells ADD COLUMN {column}")
    for [cell] in db.execute("SELECT id FROM cells").fetchall():
        update = "UPDATE cells SET measures = ?, per_run = ? WHERE id = ?"
        db.execute(update, (*_from_runs(db, cell), cell))
    db.execute("DROP TABLE IF EXISTS runs")
    db.execute(f"PRAGMA user_version = {VERSION}")


def read_cell(db: sqlite3.Connection, key: str) -> tuple[Any, ...] | None:
    """The cell's columns as this version has them, whichever version the store is."""
    query = "SELECT seed, engine, version, agents, curve, {} FROM cells WHERE key = ?"
    is_current = _version(db) == VERSION
    rest = "code, first_run, measures, per_run" if is_current else "NULL, NULL, id"
    row: tuple[Any, ...] | None = db.execute(query.format(rest), (key,)).fetchone()
    return row if is_current or row is None else (*row[:-1], *_from_runs(db, row[-1]))


def packed(measures: dict[str, Floats]) -> tuple[str, bytes]:
    """The columns `measures` and `per_run`."""
    return json.dumps(list(measures)), np.array(list(measures.values()), "<f8").tobytes()


def _from_runs(db: sqlite3.Connection, cell: int) -> tuple[str, bytes]:
    query = f"SELECT {', '.join(_RUNS_COLUMNS)} FROM runs WHERE cell = ? ORDER BY run"
    columns = np.array(db.execute(query, (cell,)).fetchall(), np.float64).T
    return packed(present(dict(zip(_RUNS_COLUMNS, columns, strict=False))))


def _version(db: sqlite3.Connection) -> int:
    return int(db.execute("PRAGMA user_version").fetchone()[0])
