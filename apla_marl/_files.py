"""Reads users' text files, and writes files whole or not at all."""

import codecs
import contextlib
import errno
import itertools
import os
import re
import secrets
import stat
import sys
import tomllib
import traceback
import warnings
from collections.abc import Container
from pathlib import Path
from typing import Any

from apla_marl._text import printable

MAX_BYTES = 256 * 2**20
# What word processors and PDFs put in place of a minus sign.
PLAIN_MINUS = dict.fromkeys(map(ord, "\u2010\u2011\u2012\u2013\u2014\u2212\ufe63\uff0d"), "-")

# UTF-32 comes first, because its little-endian mark begins with UTF-16's.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32-le",
    codecs.BOM_UTF32_BE: "utf-32-be",
    codecs.BOM_UTF16_LE: "utf-16-le",
    codecs.BOM_UTF16_BE: "utf-16-be",
    codecs.BOM_UTF8: "utf-8",
}
# Accents and punctuation in UTF-8. A file that has them is damaged, not in a code page.
_SURELY_UTF8 = re.compile(rb"[\xc2\xc3][\x80-\xbf]|\xe2[\x80-\xbf]{2}")
_NOT_TEXT = "this is not plain text in one encoding; save or export it as UTF-8 text"
# Closing quotes are optional, so that an unclosed string is scanned only once.
_TOML_PROSE = (
    r'"""[^"\\]*(?:(?:\\.|"(?!""))[^"\\]*)*"{0,5}'
    r"|'''[^']*(?:'(?!'')[^']*)*'{0,5}"
    r'|"[^"\\\n]*(?:\\.[^"\\\n]*)*"?'
    r"|'[^'\n]*'?"
    r"|#[^\n]*"
)
_PLAIN = PLAIN_MINUS | dict.fromkeys(map(ord, "\u00a0\u202f"), " ")
_TOML_PROSE_OR_FANCY = re.compile(f"({_TOML_PROSE})|[{''.join(map(chr, _PLAIN))}]", re.DOTALL)
_TOML_LONG_KEY = re.compile(r"(?:\.[ \t]*[\w-]+[ \t]*){32}")
_TOML_PLACE = re.compile(r" \(at (?:line (\d+), column \d+|end of document)\)$")


def file_error(path: Path, cause: object, line: int | None = None) -> ValueError:
    """The error for a fault in a file, on one line whatever the file holds."""
    place = "" if line is None else f", line {line}"
    return ValueError(printable(f"{path}{place}: {cause}"))


def file_warning(path: Path, cause: str, line: int | None = None) -> None:
    """Warn of what was assumed in reading a file, at the user's own call."""
    callers = (
        frame.f_globals.get("__name__", "") for frame, _ in traceback.walk_stack(sys._getframe())
    )
    ours = itertools.takewhile(lambda name: name.startswith("apla_marl."), callers)
    warnings.warn(str(file_error(path, cause, line)), stacklevel=1 + len(list(ours)))


def line_at(text: str, position: int) -> int:
    """The number, from 1, of the line that holds this position."""
    return text.count("\n", 0, position) + 1


def read_text(path: Path) -> str:
    """A file's text, whatever its encoding, with every line ended by ``"\\n"``."""
    text = _decode(read_bytes(path), path)
    text = _plain_lines(text.lstrip("\ufeff").removesuffix("\x1a"))  # DOS's end-of-file mark.
    if "\0" in text:
        raise file_error(path, _NOT_TEXT, line_at(text, text.index("\0")))
    return text if text.endswith("\n") else f"{text}\n"


def read_bytes(path: Path) -> bytes:
    """The content of a regular file that is within the limit."""
    try:
        status = path.stat()  # Before opening: a pipe would block, and a device may never end.
        if not stat.S_ISREG(status.st_mode):
            kind = "a folder" if stat.S_ISDIR(status.st_mode) else "a device or a pipe"
            raise ValueError(f"this is {kind}, not a file")
        if status.st_size > MAX_BYTES:
            raise ValueError(f"the file has {status.st_size:,} bytes, and the limit is 256 MiB")
        return path.read_bytes()
    except FileNotFoundError:
        raise file_error(path, "there is no such file") from None
    except (OSError, ValueError) as error:
        raise file_error(path, getattr(error, "strerror", None) or error) from None


def _decode(content: bytes, path: Path) -> str:
    marked = _marked_encoding(content)
    try:
        return content.decode(marked or "utf-8")
    except UnicodeDecodeError as error:
        start = error.start
    before = _plain_lines(content[:start].decode(marked or "utf-8"))
    if not (marked or _SURELY_UTF8.search(content) or b"\0" in content):
        with contextlib.suppress(UnicodeDecodeError):
            text = content.decode("cp1252")
            cause = (
                f"this is not valid UTF-8, so Windows-1252 (cp1252) was assumed, which reads "
                f"{text[start]!r} here; if that is wrong, save the file as UTF-8"
            )
            file_warning(path, cause, line_at(before, len(before)))
            return text
    cause = f"byte {start:,} is not {(marked or 'utf-8').upper()}: {_NOT_TEXT}"
    raise file_error(path, cause, line_at(before, len(before)))


def _marked_encoding(content: bytes) -> str | None:
    """The encoding that a byte-order mark shows, or the zero bytes in wide digits and spaces."""
    for mark, encoding in _MARKS.items():
        if content.startswith(mark):
            return encoding
    start = content[:4096]
    zeros = [start[offset::4].count(0) for offset in range(4)]
    if zeros[3] == len(start) / 4 and zeros[2] > zeros[0]:
        return "utf-32-le"
    if zeros[0] == len(start) / 4 and zeros[1] > zeros[3]:
        return "utf-32-be"
    even, odd = zeros[0] + zeros[2], zeros[1] + zeros[3]
    if abs(odd - even) > len(start) / 8:
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def _plain_lines(text: str) -> str:
    # The doubled return is what Python's csv module leaves on Windows without newline="".
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")


def read_toml(path: Path) -> dict[str, Any]:
    """The table in a TOML file."""
    return parse_toml(read_text(path), path)


def parse_toml(text: str, path: Path) -> dict[str, Any]:
    """The table in `text`, which `read_text` gave for `path`."""
    text = _TOML_PROSE_OR_FANCY.sub(lambda match: match[1] or _PLAIN[ord(match[0])], text)
    bare = _TOML_PROSE_OR_FANCY.sub(lambda match: "_" + "\n" * match[0].count("\n"), text)
    if found := _TOML_LONG_KEY.search(bare):  # tomllib takes quadratic time over such a key.
        raise file_error(path, "a key has too many dots", line_at(bare, found.start()))
    try:
        return tomllib.loads(text)
    except RecursionError:
        raise file_error(path, "the brackets are nested too deeply") from None
    except ValueError as error:
        place = _TOML_PLACE.search(str(error))
        if place is None:
            raise file_error(path, f"not valid TOML: {error}") from None
        line = int(place[1] or line_at(text, len(text.rstrip())))
        source = text.split("\n", line)[line - 1].strip()[:60]
        cause = f"not valid TOML: {str(error)[: place.start()][:100]}, in {source!r}"
        raise file_error(path, cause, line) from None


def key_line(key: str, text: str, default: int = 1) -> int:
    """The line of a TOML text on which a key is set; tomllib keeps no positions."""
    bare = _TOML_PROSE_OR_FANCY.sub(_without_prose, text)
    start = r"(?:^[ \t]*(?:\[\[?[ \t]*)?|[{,.][ \t]*)"
    match = re.search(rf"{start}{re.escape(key[:200])}[ \t]*[=.\]]", bare, re.MULTILINE)
    return line_at(bare, match.start()) if match else default


def _without_prose(match: re.Match[str]) -> str:
    """Comments and strings may look like keys. Of these, only a quoted key is kept."""
    is_key = (
        match[0][0] in "'\""
        and match.string[match.end() : match.end() + 80].lstrip(" \t")[:1] in "=."
    )
    return match[0][1:-1] if is_key else " " + "\n" * match[0].count("\n")


def key_at_fault(error: Exception, keys: Container[str]) -> str | None:
    """The first of these keys that the error's message names."""
    return next((word for word in re.findall(r"\w+", str(error)) if word in keys), None)


def write_atomically(path: Path, content: bytes) -> None:
    """Replace the file in one step, so that a failure leaves the old one as it was.

    The file keeps its permissions, and a symbolic link keeps pointing to it.
    """
    try:
        _replace(Path(os.path.realpath(path)), content)
    except OSError as error:
        raise OSError(error.errno, error.strerror or str(error), str(path)) from None


def _replace(target: Path, content: bytes) -> None:
    mode = _mode_to_keep(target)
    draft = target.with_name(f".{secrets.token_hex(8)}.tmp")
    file = draft.open("xb")
    try:
        with file:
            if mode is not None:
                draft.chmod(mode)
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        draft.replace(target)
    finally:
        draft.unlink(missing_ok=True)


def _mode_to_keep(target: Path) -> int | None:
    try:
        mode = target.stat().st_mode
    except FileNotFoundError:
        return None
    # A rename would go over a device or a read-only file without complaint.
    if not stat.S_ISREG(mode):
        raise OSError(errno.EISDIR if stat.S_ISDIR(mode) else errno.EINVAL, "Not a regular file")
    if not os.access(target, os.W_OK):
        raise OSError(errno.EACCES, os.strerror(errno.EACCES))
    return stat.S_IMODE(mode)
