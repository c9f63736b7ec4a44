"""From a request to its cells, each checked before any runs."""

import collections
import contextlib
import warnings
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from apla_marl import _checks, specs
from apla_marl._text import printable
from apla_marl.agents.internal import Alike, LineUp, action_spaces, line_up
from apla_marl.engine.internal import MAX_PROFILES, check_room, is_pooled
from apla_marl.envs.internal import adapted, check_observation
from apla_marl.experiments._cell import AnalyzedGame, Cell
from apla_marl.experiments._digest import digest, plain
from apla_marl.experiments._envs import EnvMaker
from apla_marl.experiments._identity import Identifier, Identity, per_seat
from apla_marl.experiments._measures import stops_for
from apla_marl.experiments._request import Entry, Experiment, Settings
from apla_marl.games import Game, analyze
from apla_marl.games.internal import AnyGame, Function, has_few_profiles, network_of

MAX_CELLS = 1_000_000


class PlannedCell(NamedTuple):
    """A cell before the experiment's seed is known, with its labels in the rows."""

    name: str
    columns: dict[str, Any]
    analyzed: AnalyzedGame
    seats: LineUp
    pieces: frozenset[str]
    identity: Identity
    failure: Exception | None = None  # Of an env that cannot even be made.

    def seeded(self, settings: Settings, seed: int) -> Cell:
        """Keys and seeds are those of every release, but for the keys of users' code."""
        span = settings.rounds, settings.burn_in, settings.runs
        return Cell(
            key=digest([self.identity.origin, self.identity.content, span, seed]),
            name=self.name,
            analyzed=self.analyzed,
            seats=self.seats,
            pieces=self.pieces,
            has_users_code=self.identity.is_users,
            rounds=settings.rounds,
            burn_in=settings.burn_in,
            runs=settings.runs,
            part=range(settings.runs),
            observation=settings.observation,
            evaluate=settings.evaluate,
            measures=settings.measures,
            seed=int(digest([self.identity.origin, seed])[:12], 16),
        )


def plan_cells(request: Experiment, settings: Settings) -> list[PlannedCell]:
    """By game, then line-up."""
    count, runs = len(request.games) * request.size, settings.runs
    if count > MAX_CELLS:
        raise ValueError(f"this makes {count:,} cells, and the limit is {MAX_CELLS:,}; split it")
    snapshots = len(stops_for(settings.rounds, settings.burn_in))
    size = count * (200 * runs + 32 * snapshots + 4096)
    _checks.fits_in_memory(f"a table of {count * runs:,} runs", size, "use fewer runs or cells")
    planned, entries, identify = [], list(request.entries), Identifier()
    seen = [settings.observation] * (settings.observation != "none")
    measures = [identify.code(sorted(settings.measures.items()))] if settings.measures else []
    uses = collections.Counter[str]()
    for label, game, *_ in request.games:
        try:
            line_ups = _line_ups(game, label, entries, settings, snapshots)
        except _EnvError as error:  # It spoils its own cells alone.
            planned += [_failed(label, entry, game, error.cause) for entry in entries]
            continue
        of_game = identify.game(game)
        analyzed = _analyzed(game, of_game.content, settings.tolerance)
        more = [*seen, *measures, *[settings.evaluate] * isinstance(game, EnvMaker)]
        if settings.tolerance and (analyzed.is_tabulated or network_of(game)):
            more.append(["tolerance", settings.tolerance])
        for entry, seats in zip(entries, line_ups, strict=True):
            name = _name(entry, label)
            with _naming(name):
                each = identify.seats(seats)
            origins, contents, are_users, informed = zip(*each.kinds, strict=True)
            kinds = seats.alike.kinds
            changes = {key: seat.recipe.arguments[key] for seat in kinds for key in seat.adapted}
            columns = {"game": label, **entry.columns, "adapted": specs.spell("", changes)[1:-1]}
            content = digest([of_game.content, per_seat(each.with_kinds(contents)), *more])
            if is_users := of_game.is_users or any(are_users) or bool(measures):
                # Code that looks the same may play otherwise, so such cells never share a key.
                content = digest([content, label, columns["agent"]])
                uses[content] += 1
                content = digest([content, uses[content]])
            origin = digest([of_game.origin, per_seat(each.with_kinds(origins))])
            identity = Identity(origin, content, is_users, any(informed))
            pieces = frozenset([*contents, *[of_game.content] * of_game.is_users])
            planned.append(PlannedCell(name, plain(columns), analyzed, seats, pieces, identity))
    return planned


class _EnvError(Exception):
    def __init__(self, cause: Exception) -> None:
        self.cause = cause


def _line_ups(
    game: AnyGame | EnvMaker,
    label: str,
    entries: Sequence[Entry],
    settings: Settings,
    snapshots: int,
) -> list[LineUp]:
    with contextlib.ExitStack() as stack:
        if isinstance(game, EnvMaker):
            try:
                played = stack.enter_context(game.made())
            except Exception as error:
                raise _EnvError(error) from None
            with _naming(label):
                adapted(played)
            players = len(action_spaces(played))
        else:
            check_observation(settings.observation, game)
            check_room(game.action_counts, settings.runs, snapshots, is_pooled=is_pooled(game))
            played, players = game, game.num_players
        line_ups = []
        for entry in entries:
            with _naming(_name(entry, label)):
                line_ups.append(line_up(played, entry.recipes(players), rounds=settings.rounds))
    return line_ups


def _failed(label: str, entry: Entry, game: Any, error: Exception) -> PlannedCell:
    name, columns = _name(entry, label), plain({"game": label, **entry.columns, "adapted": ""})
    identity = Identity("", digest(["failed", name]), True)
    seats = LineUp(Alike.of([]), [])
    return PlannedCell(name, columns, _analyzed(game, ""), seats, frozenset(), identity, error)


def _name(entry: Entry, label: str) -> str:
    return printable(f"{entry.name} in {label}")


@contextlib.contextmanager
def _naming(name: str) -> Iterator[None]:
    try:
        yield
    except ValueError as error:
        raise ValueError(f"{name}: {error}") from error


def _analyzed(game: AnyGame | EnvMaker, content: str, tolerance: float = 0.0) -> AnalyzedGame:
    none = np.empty(0, np.intp)
    if not isinstance(game, Game):
        return AnalyzedGame(game, content, none, none, None)
    source = game._source
    if not has_few_profiles(game.action_counts, MAX_PROFILES) or (
        isinstance(source, Function) and source.is_random
    ):
        return AnalyzedGame(game, content, none, none, None, tolerance=tolerance)
    analysis = analyze(game, tolerance=tolerance)
    table = digest(game.payoffs.astype("<f8")) if isinstance(source, Function) else None
    equilibria = analysis._equilibria, analysis._payoff_dominant
    return AnalyzedGame(game, content, *equilibria, table, is_tabulated=True, tolerance=tolerance)


def warn_of_uneven_scaling(planned: Sequence[PlannedCell]) -> None:
    """Scaling changes how a rule learns, so cells with and without it differ by our doing."""
    rules: dict[str, dict[bool, list[str]]] = {}
    for cell in planned:
        is_scaled: dict[str, bool] = {}
        for seat in cell.seats.alike.kinds:
            rule, given = seat.recipe.name, seat.recipe.arguments
            if "reward_range" in seat.adapted or "reward_range" not in given:
                is_scaled[rule] = is_scaled.get(rule) or given.get("reward_range") == "auto"
        for rule, own in is_scaled.items():
            rules.setdefault(rule, {True: [], False: []})[own].append(cell.name)
    uneven = [
        f"{rule} got reward_range='auto' in {_some(cells[True])} but not in {_some(cells[False])}"
        for rule, cells in rules.items()
        if all(cells.values())
    ]
    if uneven:
        warnings.warn(
            f"cells differ in what was adapted: {'; '.join(uneven)}. That alone can change the "
            "results; to set it alike, give the agent reward_range='auto' or a (low, high)",
            stacklevel=4,
        )


def _some(names: list[str]) -> str:
    return f"{len(names):,} cell(s) ({'; '.join(names[:2])}{'; ...' * (len(names) > 2)})"
