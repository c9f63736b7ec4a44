"""A summary as text, and any table as a CSV file."""

import math
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from apla_marl._files import write_atomically
from apla_marl._text import spreadsheet_safe
from apla_marl.experiments._measures import ACTION_SHARES
from apla_marl.experiments._results import SETTINGS, TOLERANCE
from apla_marl.experiments._summary import described

if TYPE_CHECKING:
    import pandas as pd

_AGENTS = ("agent", "first_agent", "second_agent")
INFORMED = "informed: also told what its other actions would have paid"
_RETURNS = ("episode_return", "evaluation_return")
_SETTLING = ("settled_runs", "settling_round")
_PER_ROUND = ("welfare", "first_reward", "second_reward")
# The measures that call for a note, and whether the terminal prints it too.
_NOTES = [
    (["welfare"], False, "Welfare is the mean reward per player and move."),
    (["payoff_dominant_share"], True, "A best equilibrium is a payoff-dominant one."),
    (
        ["payoff_dominant_runs"],
        False,
        "A run is on one if more than half of its measured rounds are.",
    ),
    (
        _SETTLING,
        False,
        "A run has settled once every player keeps to one action, in three rounds of four, until "
        "the end and for at least its last tenth; the round is the mean over the runs that did, "
        "each rounded up to the end of one of at most 200 stretches.",
    ),
    (
        ["exploitability"],
        True,
        "Exploitability is the sum of what the players would gain by best replies to each other's "
        "average play, each averaged separately.",
    ),
    (
        ["best_response_share"],
        True,
        "A node is best-responding if its usual action is a best reply to its neighbours' usual "
        "actions.",
    ),
    (
        ["policy_score"],
        True,
        "A Markov game's score is the value of the final greedy policies: 0 for random play, and "
        "1 for optimal.",
    ),
    (
        _RETURNS,
        True,
        "A return is an episode's sum of rewards, averaged over the players. In training it is of "
        "the episodes that end in the measured rounds; runs without one are left out.",
    ),
    (
        ["evaluation_return"],
        True,
        "Evaluation follows each run, without learning, and without exploring by the built-in "
        "agents; runs with an endless episode there are left out.",
    ),
    (["first_return"], True, "In a zero-sum env, read the first seat's return."),
    (
        ["nash_share", *_SETTLING],
        True,
        "n/a marks what a game lacks or is too large for, or that no run settled.",
    ),
    (
        _RETURNS,
        True,
        "A return is n/a in a game or if no episode ended, and a first seat's if it is alone.",
    ),
]


def write_csv(frame: "pd.DataFrame", path: Path) -> None:
    """Write the frame so that no text in it becomes a formula in a spreadsheet."""

    def safe(value: Any) -> Any:
        return spreadsheet_safe(value) if isinstance(value, str) else value

    frame = frame.rename(columns=safe)
    for column in frame.select_dtypes(exclude="number"):
        frame[column] = frame[column].map(safe)
    text = frame.to_csv(index=False, lineterminator="\r\n")  # So that both line breaks are quoted.
    encoding = "ascii" if text.isascii() else "utf-8-sig"  # Excel needs the mark to see UTF-8.
    write_atomically(path, text.encode(encoding, errors="backslashreplace"))


def as_text(summary: "pd.DataFrame") -> tuple[list[str], list[list[str]], int]:
    """The summary's headings and rows as they are shown, and how many columns are labels."""
    labels = [label for label in _labels(summary) if label not in SETTINGS]
    if not any(summary["adapted"]):
        labels.remove("adapted")
    if "first_agent" in labels:
        labels.remove("agent")
    names = _shown(summary)
    informed = summary.attrs.get("informed", ())

    def marked(label: str, text: str) -> str:
        return text + " *" * (label in _AGENTS and text in informed)

    rows = [
        [
            *(marked(label, row[label]) for label in labels),
            *(_interval(row, name) for name in names),
        ]
        for row in records(summary)
    ]
    return [*labels, *(described(name).heading for name in names)], rows, len(labels)


def informed_note(summary: "pd.DataFrame") -> str:
    """What the mark in `as_text` means, if it is used."""
    note = f"* marks a learner, or a line-up with one, that is {INFORMED}."
    return note * bool(summary.attrs.get("informed"))


def differences_note(summary: "pd.DataFrame", against: str) -> str:
    """What a table of differences holds."""
    place = " in the first seat, with the same others," * ("first_agent" in summary)
    return (
        f"Each cell less that of {against}{place} in the same game. Where an interval holds 0, "
        "these runs cannot tell the two apart. Each interval is at 95% by itself."
    )


def _shown(summary: "pd.DataFrame") -> list[str]:
    """The measures. With envs, Markov games or populations, only those that say something."""
    names = list(summary.columns)[len(_labels(summary)) + 1 :: 3]
    if ACTION_SHARES[0] in names and summary[ACTION_SHARES[0]].notna().all():
        return [name for name in names if summary[name].notna().any()]
    if not (others := [name for name in (*_RETURNS, "policy_score") if name in names]):
        return names
    returns = [name for name in others if name in _RETURNS]
    hidden = [] if summary[others].isna().all(axis=1).any() else [*_SETTLING]
    hidden += [] if summary[returns].isna().all(axis=1).any() else _PER_ROUND
    # A return that is missing where there should be one is news.
    kept = [] if "nash_share" in names and summary["nash_share"].notna().any() else returns
    return [n for n in names if n not in hidden and (n in kept or summary[n].notna().any())]


def notes(summary: "pd.DataFrame", *, in_full: bool) -> str:
    """What the columns of `as_text` mean. The page has room for more than the terminal."""
    names = set(_shown(summary)).difference(summary.attrs.get("measures", ()))
    texts = [text for keys, is_short, text in _NOTES if names & {*keys} and (in_full or is_short)]
    if TOLERANCE in summary:
        texts.append(
            f"For equilibria, payoffs within {summary[TOLERANCE].iloc[0]:g} count as equal."
        )
    return " ".join(texts)


def records(summary: "pd.DataFrame") -> list[dict[Any, Any]]:
    """The summary's rows, with their labels as text."""
    texts = {label: label_texts(summary[label].tolist()) for label in _labels(summary)}
    return [
        row | {label: own[place] for label, own in texts.items()}
        for place, row in enumerate(summary.to_dict("records"))
    ]


def _labels(summary: "pd.DataFrame") -> list[str]:
    columns = list(summary.columns)
    return columns[: columns.index("runs")]


def label_texts(values: list[Any]) -> list[str]:
    """Labels or a parameter's values, with six digits unless that would hide a difference."""
    floats = {value for value in values if isinstance(value, float)}
    style = "g" if len({f"{value:g}" for value in floats}) == len(floats) else ""
    return [format(value, style) if isinstance(value, float) else str(value) for value in values]


def _interval(row: dict[Any, Any], name: str) -> str:
    mean, low, high = (row[key] for key in (name, f"{name}_low", f"{name}_high"))
    if math.isnan(mean):
        return "n/a"
    styles = {"round": ",.0f", "runs": ".2f", "share": ".3f"}
    style = styles.get(described(name).kind) or _reward_style(mean, low, high)
    return f"{mean:{style}}" + f" [{low:{style}}, {high:{style}}]" * (not math.isnan(low))


def _reward_style(mean: float, low: float, high: float) -> str:
    """Four digits, and up to eight where fewer would show the interval's ends as equal."""
    size = float(np.nanmax(np.abs([mean, low, high]))) or 1.0
    if not 1e-4 <= size < 1e9:
        return "z.3e"
    places = 3 - math.floor(math.log10(size))
    if high - low > 1e-7 * size:
        places = max(places, -math.floor(math.log10(high - low)))
    return f"z,.{max(places, 0)}f"
