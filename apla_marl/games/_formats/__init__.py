"""Game files. The extension decides the format."""

import os
import reprlib
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from apla_marl import specs
from apla_marl._files import MAX_BYTES, file_error, write_atomically
from apla_marl.games._formats import nfg, sheet, toml
from apla_marl.games._formats.errors import LineError
from apla_marl.games._lottery import Lottery
from apla_marl.games._markov import AnyGame, MarkovGame

_SHEETS = (".csv", ".tsv", ".txt", ".md", ".xlsx")
_READERS = {".nfg": nfg.read, ".toml": toml.read}
_WRITERS: dict[str, Any] = {".csv": sheet, ".nfg": nfg, ".toml": toml, ".tsv": sheet}


def load(path: str | os.PathLike[str], *, single: str | None = None) -> Any:
    """Read a game from a ``.nfg`` or ``.toml`` file, or from a table.

    It is a `Game`, or from TOML perhaps a `MarkovGame`.

    A table is a ``.csv``, ``.tsv``, ``.txt``, ``.md`` or ``.xlsx`` file. If it has one payoff for
    each profile, `single` says who gets what: ``"zero_sum"``, ``"common"`` or ``"symmetric"``.
    Any fault raises a ValueError that names the file, the line and the cause.
    """
    path = _as_path(path)
    if not (is_sheet(path) or path.suffix.lower() in _READERS):
        raise file_error(path, f"a game file's name ends in {', '.join(_SHEETS)}, .nfg or .toml")
    if single is not None and single not in tuple(sheet.SINGLES):
        raise ValueError(specs.unknown("value of single", single, sheet.SINGLES))
    if single and not is_sheet(path):
        raise file_error(path, "this format holds every player's payoffs; leave out single")
    try:
        return sheet.read(path, single) if is_sheet(path) else _READERS[path.suffix.lower()](path)
    except LineError as error:
        raise file_error(path, error, error.line) from None


def is_sheet(path: str | os.PathLike[str]) -> bool:
    """Whether the file is of a kind that may hold one matrix."""
    return Path(path).suffix.lower() in _SHEETS


def write(game: AnyGame, path: str | os.PathLike[str]) -> None:
    """Write the game in the format of the path's extension."""
    path = _as_path(path)
    form = _WRITERS.get(path.suffix.lower())
    if form is None:
        raise file_error(path, "a game is saved as .nfg, .csv, .tsv or .toml")
    if form is not toml:
        _check_plain(game, path)
    try:
        content = _encoded(form.write(game, path))
    except UnicodeEncodeError:
        raise file_error(path, "a name is not valid Unicode, so no file can hold it") from None
    except ValueError as error:
        raise file_error(path, error) from None
    write_atomically(path, content)


def _check_plain(game: AnyGame, path: Path) -> None:
    """Refuse what is more than a table of payoffs."""
    if isinstance(game, MarkovGame):
        what, other = "a Markov game", "save one of game.stages"
    elif isinstance(game._source, Lottery):
        what, other = "a lottery", "save its mean, Game(game.payoffs)"
    elif game.noise:
        what, other = f"the game's noise ({game.noise:g})", "drop the noise with game.with_noise(0)"
    else:
        return
    raise file_error(path, f"this format cannot hold {what}; save it as TOML (.toml), or {other}")


def _encoded(pieces: Iterable[str]) -> bytes:
    content = bytearray()
    for piece in pieces:
        content += piece.encode()
        if len(content) > MAX_BYTES:
            raise ValueError(
                "the file would pass 256 MiB, the most that load reads; keep so large a table "
                "with numpy.save(path, game.payoffs)"
            )
    return bytes(content)


def _as_path(path: object) -> Path:
    if not isinstance(path, str | os.PathLike):
        raise ValueError(f"path must be a string or a Path, not {reprlib.repr(path)}")
    return Path(path)
