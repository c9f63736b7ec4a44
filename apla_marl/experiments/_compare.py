"""Games by learners by runs."""

import itertools
import os
from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, Any

from apla_marl.engine import Result
from apla_marl.engine.internal import is_pooled, line_up_label
from apla_marl.experiments._experiment import run_experiment
from apla_marl.experiments._inputs import as_python, named_agents, named_games
from apla_marl.experiments._request import EVALUATE, Entry, Experiment, Settings

if TYPE_CHECKING:
    import pandas as pd


def compare(
    games: Any,
    agents: Any,
    *,
    rounds: int,
    runs: int,
    seed: int | None = None,
    cross_play: bool = False,
    out: str | os.PathLike[str] | None = None,
    burn_in: int | None = None,
    scheduler: str | None = None,
    workers: int | None = None,
    report: bool = True,
    observation: str = "none",
    reuse: bool | str | None = None,
    evaluate: int = EVALUATE,
    measures: Mapping[str, Callable[[Result], Any]] | None = None,
    against: str | None = None,
    tolerance: float = 0.0,
) -> "pd.DataFrame":
    """Play every learner in every game, and return one row per run; see `summarize`.

    Rows come in the order of the games, the agents and the runs. A measure that a game lacks, or
    is too large for, is NaN. Everything is checked before anything runs.

    Args:
        games: A game in any form, a list of them, or a dict of them by label. An env is a function
            that makes one, or an id: ``"gymnasium:Taxi-v4"``, ``"pettingzoo:classic/rps-v2"``.
        agents: Likewise: names, files, classes, factories or ready agents. Each fills all seats,
            but for an inner list, which gives one per seat.
        rounds: The number of rounds in each run.
        runs: The number of runs of each cell, which is one line-up in one game.
        seed: If None, the one stored in `out`, or a new one. The rows record it.
        cross_play: Also put each agent in the first seat against each other agent in the rest.
        out: A folder that keeps each finished cell, so that the same call resumes.
        burn_in: The number of rounds that measures leave out; all but the last tenth if None.
        scheduler: The address of a Dask scheduler to run the cells on, with the same rows.
        workers: The number of local threads or processes; None for all available cores.
        report: Whether to write the CSV files, figures and HTML report to `out` at the end.
        observation: What agents observe in games, as in `parallel_env`.
        reuse: What to do with the cells in `out`. None or ``"auto"`` first replays a run of each
            that holds your code or that other code of ours computed. True or ``"always"`` reuses
            them unchecked, and False or ``"never"`` replaces them.
        evaluate: For an env, the episodes to play after each run, with ``learn=False``.
        measures: Your own, by name. Each takes a `Result` of some runs, and gives a number per run.
        against: The agent that the report gives differences from, as in `summarize`.
        tolerance: For the equilibria whose shares are measured, as in `games.analyze`.
    """
    settings = Settings.checked(locals())
    games = named_games(games)
    named = named_agents(agents, is_crowd=any(is_pooled(game.value) for game in games))
    if cross_play and any(len(agent.value) > 1 for agent in named):
        raise ValueError("cross_play pairs single agents; leave it out to give one agent per seat")
    pairs = itertools.product(named, repeat=2) if cross_play else zip(named, named, strict=True)
    axes = ["first_agent", "second_agent"] * bool(cross_play)

    def entry(first: Any, others: Any) -> Entry:
        labels = first.label, others.label
        columns = {"agent": line_up_label(labels), **dict(zip(axes, labels, strict=False))}
        if len(first.value) > 1:
            return Entry(first.label, columns, lambda players: first.value)
        return Entry(columns["agent"], columns, lambda n: first.value + others.value * (n - 1))

    words = [word for agent in named for word in ("--agent", agent.word)]
    request = Experiment(
        kind="compare",
        games=games,
        entries=itertools.starmap(entry, pairs),
        size=len(named) ** (2 if cross_play else 1),
        axes=axes,
        words=[*words, *["--cross-play"] * bool(cross_play)],
        call=as_python(named) + ", cross_play=True" * bool(cross_play),
        has_objects=any(agent.text is None for agent in named),
    )
    return run_experiment(request, settings)
