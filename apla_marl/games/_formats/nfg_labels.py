"""Keeps action names in an .nfg file that OpenSpiel can read.

OpenSpiel refuses the format's lists of action names, its comment and its escaped quotes. So the
names travel in the players' labels, as ``"player_0 (actions: stag, hare)"``, percent-encoded.
"""

import re
from urllib.parse import quote, unquote

from apla_marl.games._formats.errors import shown
from apla_marl.games._game import Game

_LABEL = re.compile(r"player_[0-9]+ \(actions: (.*)\)")
_UNSAFE_IN_TITLE = re.compile(r'[%"\\\x00-\x1f\x7f]')
_UNSAFE_IN_NAME = re.compile(r'[%"\\,]|[^ -~]|(?<!\S) | \Z')


def pack(game: Game) -> tuple[str, list[str]]:
    """The title and the players' labels, ready to go between quotes."""
    labels = [f"player_{player}" for player in range(game.num_players)]
    is_numbered = all(name == str(a) for own in game.action_names for a, name in enumerate(own))
    if is_numbered and not _UNSAFE_IN_TITLE.search(game.name):
        return game.name, labels
    for player, own in enumerate(game.action_names):
        labels[player] += f" (actions: {', '.join(_escaped(_UNSAFE_IN_NAME, n) for n in own)})"
    return _escaped(_UNSAFE_IN_TITLE, game.name), labels


def unpack(title: str, labels: list[str], counts: list[int]) -> tuple[str, list[list[str]] | None]:
    """The title and the action names, or None for them if `pack` did not write these labels."""
    names = []
    for label, count in zip(labels, counts, strict=True):
        match = _LABEL.fullmatch(re.sub(r"\s", " ", label))
        if match is None:
            return title, None
        names.append([unquote(name.strip()) for name in match[1].split(",")])
        if len(names[-1]) != count:
            raise ValueError(f"the label {shown(label)} must name the player's {count} actions")
    return unquote(title), names


def _escaped(unsafe: re.Pattern[str], text: str) -> str:
    return unsafe.sub(lambda match: quote(match[0], safe=""), text)
