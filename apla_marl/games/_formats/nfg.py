"""Gambit's .nfg format, in which the first player's action varies fastest."""

import math
import re
from array import array
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from apla_marl._files import line_at
from apla_marl.games._formats import nfg_labels
from apla_marl.games._formats.errors import LineError, at_line, shown, text_of
from apla_marl.games._formats.numbers import read_number, write_number
from apla_marl.games._game import Game
from apla_marl.games._limits import MAX_ACTIONS, MAX_PAYOFFS, MAX_PLAYERS, check_table_size
from apla_marl.games._sources import Floats

# Commas are optional, so they count as space. A lone quote is a string that never closes.
_TOKEN = re.compile(r'[^\s,{}"]+|[{}]|"[^"\\]*(?:\\.[^"\\]*)*"|"', re.DOTALL)
_WHOLE = re.compile(r"[0-9]{1,18}")


class _Tokens:
    """A cursor in the text. `next` is the token that has not been taken yet, or "" at the end."""

    def __init__(self, text: str) -> None:
        self._text, self._matches = text, _TOKEN.finditer(text)
        self._position, self.next = 0, ""
        self.take()

    def take(self) -> str:
        taken, match = self.next, next(self._matches, None)
        self.next = match[0] if match else ""
        self._position = match.start() if match else self._position
        return taken

    def line(self) -> int:
        return line_at(self._text, self._position)

    def unexpected(self, wanted: str) -> ValueError:
        found = {"": "the end of the file", '"': "a quote that is never closed"}
        return ValueError(f"expected {wanted}, found {found.get(self.next, shown(self.next))}")

    def expect(self, wanted: str, *choices: str) -> None:
        if self.next.upper() not in choices:
            raise self.unexpected(wanted)
        self.take()

    def at_string(self) -> bool:
        return len(self.next) > 1 and self.next[0] == '"'

    def string(self, wanted: str) -> str:
        if not self.at_string():
            raise self.unexpected(f"{wanted} in double quotes")
        return re.sub(r'\\(["\\])', r"\1", self.take()[1:-1])

    def strings(self, wanted: str, limit: int) -> list[str]:
        self.expect(f"'{{' before the {wanted}", "{")
        strings = [self.string(f"the {wanted}")]
        while self.at_string():
            if len(strings) >= limit:
                raise ValueError(f"there are more {wanted} than the limit of {limit:,}")
            strings.append(self.string(wanted))
        self.expect(f"'}}' or more {wanted} in double quotes", "}")
        return strings

    def whole(self, wanted: str, low: int, high: int) -> int:
        if not (_WHOLE.fullmatch(self.next) and low <= int(self.next) <= high):
            raise self.unexpected(f"{wanted} from {low} to {high:,}")
        return int(self.take())

    def number(self) -> float:
        number = read_number(self.next)  # Read before moving on, so that a fault has its line.
        self.take()
        return number


def read(path: Path) -> Game:
    """The game in a file of the payoff form or the outcome form."""
    tokens = _Tokens(text_of(path))
    try:
        tokens.expect("'NFG', with which a Gambit strategic-form file starts", "NFG")
        tokens.expect("format version 1", "1")
        tokens.expect("'R' or 'D'", "R", "D")
        title = tokens.string("the title")
        labels_line, labels = tokens.line(), tokens.strings("players", MAX_PLAYERS)
        counts, names = _actions(tokens, len(labels))
        if names is None:
            with at_line(labels_line):
                title, names = nfg_labels.unpack(title, labels, counts)
        if tokens.at_string():
            tokens.take()  # The comment.
        body = _outcomes if tokens.next == "{" else _payoffs
        payoffs = body(tokens, len(counts), math.prod(counts))
    except ValueError as error:
        raise LineError(getattr(error, "line", tokens.line()), error) from None
    table = payoffs.reshape((len(counts), *counts), order="F")
    return Game(table, name=title if title.strip() else path.stem, action_names=names)


def _actions(tokens: _Tokens, players: int) -> tuple[list[int], list[list[str]] | None]:
    tokens.expect("'{' before the players' actions", "{")
    names: list[list[str]] | None = [] if tokens.next == "{" else None
    counts: list[int] = []
    for _ in range(players):
        if names is None:
            counts.append(tokens.whole("a player's number of actions", 1, MAX_ACTIONS))
        else:
            names.append(tokens.strings("action names", MAX_ACTIONS - sum(counts)))
            counts.append(len(names[-1]))
    check_table_size(counts)
    tokens.expect(f"'}}' after the actions of {players} player(s)", "}")
    return counts, names


def _payoffs(tokens: _Tokens, players: int, profiles: int) -> Floats:
    payoffs, needed = array("d"), players * profiles
    while tokens.next and len(payoffs) < needed:
        payoffs.append(tokens.number())
    if tokens.next or len(payoffs) < needed:
        found = f"{shown(tokens.next)} follows them" if tokens.next else f"has {len(payoffs):,}"
        raise ValueError(
            f"the file needs {needed:,} payoffs ({profiles:,} profiles for {players} players), "
            f"but {found}"
        )
    return np.frombuffer(payoffs)


def _outcomes(tokens: _Tokens, players: int, profiles: int) -> Floats:
    payoffs = array("d", [0.0] * players)  # Outcome 0 pays nothing.
    tokens.take()
    while tokens.next == "{":
        if len(payoffs) > MAX_PAYOFFS:
            raise ValueError(f"the outcomes hold more than 2**25 = {MAX_PAYOFFS:,} payoffs")
        tokens.take()
        tokens.string("the outcome's name")
        for _ in range(players):
            if tokens.next in ("}", ""):
                raise tokens.unexpected(f"{players} payoffs in this outcome")
            payoffs.append(tokens.number())
        tokens.expect(f"'}}' after this outcome's {players} payoffs", "}")
    tokens.expect("an outcome or '}'", "}")
    outcomes = np.frombuffer(payoffs).reshape(-1, players)
    wanted = f"an outcome number for each of the {profiles:,} profiles,"
    chosen = array("q", (tokens.whole(wanted, 0, len(outcomes) - 1) for _ in range(profiles)))
    tokens.expect(f"the end of the file after {profiles:,} outcome numbers", "")
    return outcomes[np.frombuffer(chosen, np.int64)].ravel()


def write(game: Game, path: Path) -> Iterator[str]:
    """The payoff form with counts of actions and no comment, the only one that OpenSpiel reads."""
    profiles = game.payoffs.T.reshape(-1, game.num_players)
    title, labels = nfg_labels.pack(game)
    players = " ".join(f'"{label}"' for label in labels)
    counts = " ".join(map(str, game.action_counts))
    yield f'NFG 1 R "{title}"\n{{ {players} }} {{ {counts} }}\n\n'
    for payoffs in profiles:
        yield " ".join(map(write_number, payoffs.tolist())) + "\n"
