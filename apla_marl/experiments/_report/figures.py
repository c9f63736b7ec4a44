"""The figures of an experiment."""

from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from apla_marl import specs
from apla_marl.experiments._report.tables import INFORMED, records
from apla_marl.experiments._results import Results
from apla_marl.plots.internal import (
    Curve,
    HeatMap,
    draw_curves,
    draw_heat_maps,
    new_figure,
    rendered,
)

if TYPE_CHECKING:
    import pandas as pd

_MAX_PANELS, _MAX_LINES, _MAX_SIDE = 18, 16, 100
_LABEL, _CURVE, _MARK, _IS_ENV, _IS_SOLO = (" " * k for k in range(5))  # Keys that no column has.
_RETURNS = ("evaluation_return", "episode_return")
_AXIS_NAMES = {"first_agent": "first seat", "second_agent": "other seats", _LABEL: "agent"}
_MEASURES = {
    "payoff_dominant_share": "share of rounds at a payoff-dominant equilibrium",
    "optimal_policy": "share of runs whose greedy policies are optimal",
    "evaluation_return": "first seat's return in evaluation",
    "episode_return": "first seat's return in training",
    "welfare": "mean reward per player",
    "first_reward": "first seat's mean reward",
}


class Picture(NamedTuple):
    """A figure, ready to be saved."""

    file_name: str
    title: str
    caption: str
    png: bytes


def pictures(results: Results, summary: "pd.DataFrame") -> list[Picture]:
    """Learning curves and heat maps. The summary has a row for each finished cell."""
    axes, is_sweep = results.plan["axes"], results.plan["kind"] == "sweep"
    cells, envs = records(summary), set(results.plan.get("envs", ()))
    for cell, (_, outcome) in zip(cells, results.cells, strict=True):
        settings = ", ".join(f"{axis}={cell[axis]}" for axis in axes)
        cell[_LABEL], cell[_CURVE] = settings if is_sweep else cell["agent"], outcome.curve
        cell[_MARK], cell[_IS_ENV] = _mark(cell["adapted"]), cell["game"] in envs
        cell[_IS_SOLO] = sum(own.get("seats", 1) for own in outcome.agents) == 1
        if cell["agent"] in results.plan.get("informed", ()):
            cell[_MARK] = f"informed; {cell[_MARK]}" if cell[_MARK] else INFORMED
        for name in _RETURNS:  # Figures show the first seat's, which in a zero-sum env says more.
            first = cell.get(f"first_{name.removeprefix('episode_')}", np.nan)
            cell[name] = cell.get(name, np.nan) if np.isnan(first) else first
    games = _by_game(cells)
    shown = dict(list(games.items())[:_MAX_PANELS])
    cut = f" Only the first {_MAX_PANELS} games are drawn." * (len(games) > _MAX_PANELS)
    made, maps = [_curves(shown, cut)], []
    if is_sweep and len(axes) > 1:
        maps = [
            _heat_map(game, own, axes[:-1], axes[-1], _measure(own)) for game, own in shown.items()
        ]
    elif alone := list(filter(_is_self_play, cells)):
        title, across = "self-play" * results.is_cross_play, axes[0] if is_sweep else _LABEL
        kinds: dict[tuple[bool, bool], list[dict[Any, Any]]] = {}  # Each has its own measure.
        for cell in alone:
            is_markov = not np.isnan(cell.get("optimal_policy", np.nan))
            kinds.setdefault((cell[_IS_ENV], is_markov), []).append(cell)
        maps = [_heat_map(title, own, ["game"], across, _measure(own)) for own in kinds.values()]
    if maps:
        made.append(_maps("heatmap.png", "Heat map", maps, cut * (len(axes) > 1 and is_sweep)))
    if results.is_cross_play:
        maps = [
            _heat_map(
                game, own, axes[:1], axes[1], _measure(own) if own[0][_IS_ENV] else "first_reward"
            )
            for game, own in shown.items()
        ]
        made.append(_maps("cross_play.png", "Cross-play", maps, cut))
    return made


def _mark(adapted: str) -> str:
    """What was adapted, without the numbers that merely follow the game."""
    if not adapted:
        return ""
    arguments = specs.parse(f"_({adapted})")[1].items()
    names = (f"{key}={value!r}" if isinstance(value, str) else key for key, value in arguments)
    return f"set to suit the game: {', '.join(names)}"


def _is_self_play(cell: dict[Any, Any]) -> bool:
    return bool(cell.get("first_agent") == cell.get("second_agent"))


def _by_game(cells: list[dict[Any, Any]]) -> dict[str, list[dict[Any, Any]]]:
    games: dict[str, list[dict[Any, Any]]] = {}
    for cell in cells:
        games.setdefault(cell["game"], []).append(cell)
    return games


def _curves(games: dict[str, list[dict[Any, Any]]], cut: str) -> Picture:
    labels = {cell[_LABEL]: _is_self_play(cell) for cells in games.values() for cell in cells}
    alone = [label for label, is_alone in labels.items() if is_alone]
    shown = _spread(alone if alone and len(labels) > _MAX_LINES else list(labels), _MAX_LINES)
    if len(shown) < len(labels):
        cut += f" Only {len(shown)} of the {len(labels):,} line-ups are drawn."
    panels = {
        game: [
            Curve(cell[_LABEL], cell[_MARK], *cell[_CURVE])
            for cell in cells
            if cell[_LABEL] in shown
        ]
        for game, cells in games.items()
    }
    figure = new_figure()
    measures = {
        game: _described("episode_return" if own[0][_IS_ENV] else "welfare", own)
        for game, own in games.items()
    }
    draw_curves(figure, panels, measures, shown, cut.strip())
    caption = "Lines are means over runs, bands the 10th to 90th percentile."
    if any(own[0][_IS_ENV] for own in games.values()):
        caption += " A return is of each run's latest episodes, from when every run has ended one."
    return Picture("curves.png", "Learning curves", caption + cut, rendered(figure))


def _described(measure: str, cells: list[dict[Any, Any]]) -> str:
    is_solo = all(cell[_IS_SOLO] for cell in cells)
    return _MEASURES[measure].removeprefix("first seat's " * is_solo)


def _spread(labels: list[str], limit: int) -> list[str]:
    places = np.linspace(0, len(labels) - 1, min(len(labels), limit)).round().astype(int)
    return [labels[place] for place in places]


def _measure(cells: list[dict[Any, Any]]) -> str:
    """Selection is the question, wherever a game has equilibria to select from."""
    for name in ("payoff_dominant_share", "optimal_policy", *_RETURNS):
        if any(not np.isnan(cell.get(name, np.nan)) for cell in cells):
            return name
    return "welfare"


def _heat_map(
    title: str, cells: list[dict[Any, Any]], down: list[str], across: str, measure: str
) -> HeatMap:
    places = {(", ".join(cell[key] for key in down), cell[across]): cell for cell in cells}
    every = [list(dict.fromkeys(side)) for side in zip(*places, strict=True)]
    rows, columns = (_spread(side, _MAX_SIDE) for side in every)
    grid = [[places.get((row, column), {}) for column in columns] for row in rows]
    names = _AXIS_NAMES | ({"game": "env"} if cells[0][_IS_ENV] else {})
    is_cut = max(map(len, every)) > _MAX_SIDE
    return HeatMap(
        title=title + f" (at most {_MAX_SIDE} values a side)" * is_cut,
        row_axis=", ".join(names.get(key, key) for key in down),
        column_axis=_AXIS_NAMES.get(across, across),
        rows=rows,
        columns=columns,
        values=np.array([[cell.get(measure, np.nan) for cell in line] for line in grid]),
        marks=np.array([[cell.get(_MARK, "") for cell in line] for line in grid]),
        measure=_described(measure, cells),
        is_by_row=cells[0][_IS_ENV] and down == ["game"] and len(rows) > 1,
        is_share=measure in ("payoff_dominant_share", "optimal_policy"),
    )


def _maps(file_name: str, title: str, maps: list[HeatMap], cut: str) -> Picture:
    figure = new_figure()
    draw_heat_maps(figure, maps)
    caption = "Means over runs, in the measured rounds. Grey marks a value that is missing."
    if any("return" in own.measure for own in maps):
        caption += " A return in evaluation is of the episodes that follow each run."
    return Picture(file_name, title, caption + cut, rendered(figure))
