"""What is measured in each run. A line in `MEASURES` reaches the store, the rows and the report."""

import functools
from collections.abc import Callable, Iterator
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from apla_marl.engine import History, Result
from apla_marl.engine.internal import even_stops
from apla_marl.experiments._cell import Cell
from apla_marl.games import Game, MarkovGame
from apla_marl.games.internal import Floats, exploitabilities, network_of

_SNAPSHOTS, _MIN_SEGMENT = 200, 20
_USUAL_DISCOUNT = 0.9  # What policies are valued at, if no agent has a discount of its own.
_ROUNDING = 1e-12
_SETTLED = 0.75  # A player has settled on an action that it plays in this share of the rounds.
ACTION_SHARES = tuple(f"action_{action}_share" for action in range(32))


class Measure(NamedTuple):
    """A number per run. Its kind decides its interval and its digits."""

    heading: str
    # Any number; one of 0 or more; a share; 0 or 1, whose mean is a share of runs; or a round.
    kind: Literal["mean", "size", "share", "runs", "round"]
    # None where the game lacks it. A run's value must not depend on the other runs.
    compute: Callable[[Cell, Result], Floats | None] = lambda cell, result: None


def stops_for(rounds: int, burn_in: int) -> list[int]:
    """The snapshots, far enough apart that one tremble does not look like unsettled play."""
    return even_stops(rounds, burn_in, min(max(rounds // _MIN_SEGMENT, 1), _SNAPSHOTS))


def regrouped(means: Floats, stops: NDArray[np.int64], ends: NDArray[np.int64]) -> Floats:
    """Means between `stops` as means between `ends`, which lack the stop at the burn-in.

    That stop may cut off a stretch of a single round, where a tremble would look like a switch.
    """
    if len(stops) == len(ends):
        return means
    starts = np.searchsorted(stops, [0, *ends[:-1]], "right")
    unit = 2.0 ** -int(ends[-1]).bit_length()  # Exact, and keeps sums of huge rewards finite.
    sums = np.add.reduceat(means * (unit * np.diff(stops, prepend=0))[:, None], starts, axis=1)
    joined: Floats = sums / (unit * np.diff(ends, prepend=0))[:, None]
    return joined


def curves(history: History, ends: NDArray[np.int64]) -> Floats:
    """Per run and stretch, the welfare; or in an env the first seat's latest return, if any."""
    if history.episodes is None or history.mean_returns is None:
        welfare: Floats = regrouped(history.mean_rewards, history.rounds, ends).mean(axis=2)
        return welfare
    starts = np.searchsorted(history.rounds, [0, *ends[:-1]], "right")
    sums = np.nan_to_num(history.mean_returns[:, :, 0]) * history.episodes
    with np.errstate(invalid="ignore"):
        returns: Floats = np.add.reduceat(sums, starts, 1) / np.add.reduceat(
            history.episodes, starts, 1
        )
    # Left with gaps, a stretch would show only the runs whose episodes happened to end in it.
    latest = np.maximum.accumulate(np.where(np.isnan(returns), 0, np.arange(len(ends))), axis=1)
    return np.take_along_axis(returns, latest, axis=1)


def evaluation_measures(returns: Floats) -> dict[str, Floats]:
    """From the mean returns of an evaluation."""
    first = {"first_evaluation_return": returns[:, 0]} if returns.shape[1] > 1 else {}
    return {"evaluation_return": returns.mean(axis=1), **first}


def _episode_return(cell: Cell, result: Result) -> Floats | None:
    return None if result.mean_returns is None else result.mean_returns.mean(axis=1)


def _first_return(cell: Cell, result: Result) -> Floats | None:
    returns = result.mean_returns
    return returns[:, 0] if returns is not None and len(cell.seats) > 1 else None


def _others_reward(cell: Cell, result: Result) -> Floats | None:
    return result.mean_rewards[:, 1:].mean(axis=1) if len(cell.seats) > 1 else None


def _share(cell: Cell, result: Result, profiles: NDArray[np.intp]) -> Floats | None:
    if result.frequencies is None or not profiles.size:
        return None
    shares = result.frequencies.reshape(result.runs, -1)[:, profiles]
    # sum() adds a lone row in another order than several, and a part must add as its cell does.
    total: Floats = shares.sum(axis=1) if cell.runs == 1 else shares.cumsum(axis=1)[:, -1]
    return np.minimum(total, 1.0)


def _exploitability(cell: Cell, result: Result) -> Floats | None:
    game = cell.analyzed.game
    if (network := network_of(game)) is not None:
        return np.array([network.exploitability(own) for own in _each_run(result)])
    if not (isinstance(game, Game) and cell.analyzed.is_tabulated):
        return None
    return exploitabilities(game.payoffs, result.action_frequencies)


def _best_response_share(cell: Cell, result: Result) -> Floats | None:
    """Each node is taken to play its usual action: that of the most rounds, or the first such."""
    if (network := network_of(cell.analyzed.game)) is None:
        return None
    usual = (own.argmax(axis=1) for own in _each_run(result))
    return np.array([network.best_response_share(own, cell.analyzed.tolerance) for own in usual])


def _each_run(result: Result) -> Iterator[Floats]:
    """The nodes' action frequencies."""
    return map(np.ascontiguousarray, np.asarray(result.action_frequencies).swapaxes(0, 1))


def _action_share(action: int, cell: Cell, result: Result) -> Floats | None:
    if not result._is_population or action >= result.action_shares.shape[1]:
        return None
    return result.action_shares[:, action]


def _settling_rounds(cell: Cell, result: Result) -> Floats | None:
    """Per run, the end of the first stretch from which everyone keeps to one action.

    It is NaN unless that holds through the last tenth of the run.
    """
    if result._is_population:  # A large one has no history of each player.
        return None
    history, ends = result.history, np.array(stops_for(cell.rounds, 0))
    keeps = np.ones((len(history.mean_rewards), len(ends)), np.bool_)
    for shares in history.action_frequencies:
        shares = regrouped(shares, history.rounds, ends)
        last = shares[:, -1].argmax(axis=1)
        kept = np.take_along_axis(shares, last[:, None, None], axis=2)[:, :, 0]
        keeps &= kept >= _SETTLED - 1e-12  # Regrouping may round an exact share down.
    streak = keeps[:, ::-1].cumprod(axis=1).sum(axis=1)
    needed = np.count_nonzero(ends > 0.9 * ends[-1])
    return np.where(streak >= needed, ends[-np.maximum(streak, 1)], np.nan)


def _policy_scores(cell: Cell, result: Result) -> Floats | None:
    """In a team Markov game, what the final greedy policies are worth: 0 is chance, 1 the best."""
    game, policies = cell.analyzed.game, result.policies
    if not (isinstance(game, MarkovGame) and game.is_team):
        return None
    if policies is None or any(own is None for own in policies):
        return None
    discount = max(own.get("discount", 0.0) for own in result.parameters) or _USUAL_DISCOUNT
    counts = np.array([stage.action_counts for stage in game.stages]).T[:, :, None]
    uniform = [(np.arange(own.max()) < own) / own for own in counts]
    chance, best = game.value(uniform, discount)[0], game.optimal_value(discount)
    rounding = _ROUNDING * abs(game._reward_bounds()).max() / (1 - discount)

    def score(greedy: list[Floats]) -> float:
        gap = best - game.value(greedy, discount)[0]
        return 1.0 if gap <= rounding else float(1 - gap / max(best - chance, gap * _ROUNDING))

    scores, known = np.empty(result.runs), {}
    for run in range(result.runs):
        greedy = [_greedy(own[run]) for own in policies if own is not None]
        if (key := b"".join(own.tobytes() for own in greedy)) not in known:
            known[key] = score(greedy)
        scores[run] = known[key]
    return scores


def _greedy(policy: Floats) -> Floats:
    """Ties are split, or not having learned would count as a choice of the first action."""
    is_top = policy >= policy.max(axis=1, keepdims=True) - _ROUNDING
    shares: Floats = is_top / is_top.sum(axis=1, keepdims=True)
    return shares


def _optimal_policies(cell: Cell, result: Result) -> Floats | None:
    scores = _policy_scores(cell, result)
    return None if scores is None else (scores == 1.0) * 1.0


MEASURES = {
    "welfare": Measure("welfare", "mean", lambda _, result: result.mean_rewards.mean(axis=1)),
    "nash_share": Measure(
        "rounds at an equilibrium",
        "share",
        lambda cell, result: _share(cell, result, cell.analyzed.equilibria),
    ),
    "payoff_dominant_share": Measure(
        "rounds at a best one",
        "share",
        lambda cell, result: _share(cell, result, cell.analyzed.payoff_dominant),
    ),
    "settling_round": Measure("settled by round", "round", _settling_rounds),
    "exploitability": Measure("exploitability", "size", _exploitability),
    "best_response_share": Measure("nodes best-responding", "share", _best_response_share),
    **{
        name: Measure(f"players on action {k}", "share", functools.partial(_action_share, k))
        for k, name in enumerate(ACTION_SHARES)
    },
    "first_reward": Measure(
        "first seat's reward", "mean", lambda _, result: result.mean_rewards[:, 0]
    ),
    "second_reward": Measure("others' reward", "mean", _others_reward),
    "episode_return": Measure("return in training", "mean", _episode_return),
    "evaluation_return": Measure("return in evaluation", "mean"),
    "first_return": Measure("first seat's return in training", "mean", _first_return),
    "first_evaluation_return": Measure("first seat's return in evaluation", "mean"),
    "optimal_policy": Measure("runs with optimal policies", "runs", _optimal_policies),
    "policy_score": Measure("policies' score", "mean", _policy_scores),
}
# Rows always have these, and only in cross-play the next. They have any other if some cell has it.
ALWAYS = ("welfare", "nash_share", "payoff_dominant_share", "settling_round")
BY_SEAT = ("first_reward", "second_reward")
# This came after some releases. Their stored cells lack it, and a user's measure may have its name.
LATE = "exploitability"
