"""What a run leaves behind."""

import os
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field, fields
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from apla_marl.engine._population import Drawing, line_up_label, mean_over_players
from apla_marl.games.internal import Floats, profile_name

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure
    from numpy.typing import NDArray

    from apla_marl.plots.internal import Nodes, Trajectory

_MAX_SHARE_COLUMNS = 256


@dataclass(frozen=True, eq=False, repr=False)
class History:
    """Snapshots of every run. Their number does not grow with the number of rounds.

    Attributes:
        rounds: ``(snapshots,)``: the number of rounds played at each snapshot.
        strategies: Per player, ``(runs, snapshots, actions)``; None for an agent that has none.
        aspirations: ``(runs, snapshots, players)``; NaN for an agent that has none.
        action_frequencies: Per player, ``(runs, snapshots, actions)``, since the last snapshot.
        mean_rewards: ``(runs, snapshots, players)``, since the last snapshot.
        episodes: ``(runs, snapshots)``: how many have ended since the last; None from `simulate`.
        mean_returns: ``(runs, snapshots, players)``, of those episodes; NaN if there are none.
        is_pooled: Whether the players are too many for a history each: over 10,000, or over 256 on
            a graph. Then all of the above have one entry in their place, the mean over them.
    """

    rounds: "NDArray[np.int64]"
    strategies: tuple[Floats | None, ...]
    aspirations: Floats
    action_frequencies: tuple[Floats, ...]
    mean_rewards: Floats
    episodes: "NDArray[np.int64] | None" = None
    mean_returns: Floats | None = None
    is_pooled: bool = False

    @property
    def action_shares(self) -> Floats:
        """``(runs, snapshots, actions)``: the mean over the players of `action_frequencies`."""
        return mean_over_players(self.action_frequencies)

    def __len__(self) -> int:
        return len(self.rounds)

    def __repr__(self) -> str:
        return f"<History: {len(self)} snapshots of {len(self.mean_rewards)} run(s)>"


@dataclass(frozen=True, eq=False, kw_only=True)
class Result:
    """The outcome of `play` or `simulate`. Shares and means are of the rounds after `burn_in`.

    Where agents leave mid-episode, `frequencies` is of the rounds in which all took part, and
    each player's other figures are of its own rounds. With no such rounds they are NaN. Where the
    history `is_pooled`, what is given per player is one array, if all have the same shape.

    Attributes:
        game: The name of the game or env.
        agents: Each seat's agent, with any parameter that was set for it to suit the game.
        engine: The engine that ran.
        seed: The seed that repeats this result; None if `play` was given none.
        rounds: The number of rounds in each run.
        burn_in: The number of rounds that shares and means leave out.
        players: The players' names.
        action_names: Each player's actions.
        parameters: Per player, all parameters of a built-in agent, or those given to another.
        frequencies: ``(runs, *action_counts)``; None past 65,536 profiles.
        action_frequencies: Per player, ``(runs, actions)``.
        mean_rewards: ``(runs, players)``.
        history: Snapshots over time.
        policies: Per player, ``(runs, states, actions)``, at the end; None for an agent that has
            none. The states are a Markov game's; or with ``observation="last_actions"`` the
            profiles in the table's order, and then "no round yet". It is None where the states
            are too many or not known.
        episodes: ``(runs,)``: the episodes that ended after `burn_in`; None from `simulate`.
        mean_returns: ``(runs, players)``: the mean sum of rewards in those; NaN if there are none.
    """

    game: str
    agents: tuple[str, ...]
    engine: str
    seed: int | None
    rounds: int
    burn_in: int
    players: tuple[str, ...] = field(repr=False)
    action_names: tuple[tuple[str, ...], ...] = field(repr=False)
    parameters: tuple[dict[str, Any], ...] = field(repr=False)
    frequencies: Floats | None = field(repr=False)
    action_frequencies: tuple[Floats, ...] = field(repr=False)
    mean_rewards: Floats = field(repr=False)
    history: History = field(repr=False)
    policies: tuple[Floats | None, ...] | None = field(default=None, repr=False)
    episodes: "NDArray[np.int64] | None" = field(default=None, repr=False)
    mean_returns: Floats | None = field(default=None, repr=False)
    _strategies: tuple[Floats | None, ...] | None = field(default=None, repr=False)  # If pooled.
    _drawing: Drawing | None = field(default=None, repr=False)  # On a graph.

    def __repr__(self) -> str:
        shown = {own.name: getattr(self, own.name) for own in fields(self) if own.repr}
        if self.history.is_pooled:
            shown["agents"] = Counter(self.agents)
        return f"Result({', '.join(f'{name}={value!r}' for name, value in shown.items())})"

    @property
    def runs(self) -> int:
        """The number of runs."""
        return len(self.mean_rewards)

    @property
    def strategies(self) -> tuple[Floats | None, ...]:
        """Per player, ``(runs, actions)``, at the end; None for an agent that has none."""
        if self._strategies is not None:
            return self._strategies
        return tuple(None if own is None else own[:, -1] for own in self.history.strategies)

    @cached_property
    def action_shares(self) -> Floats:
        """``(runs, actions)``: the mean over the players of `action_frequencies`."""
        return mean_over_players(self.action_frequencies)

    def to_frame(self) -> "pd.DataFrame":
        """One row per run: the settings, the mean rewards, and the shares of up to 256 profiles.

        Where the history is pooled, the shares of the actions take the place of the last two.
        """
        import pandas as pd

        columns = {
            "run": np.arange(self.runs),
            "game": self.game,
            "agent": line_up_label(self.agents, is_crowd=self.history.is_pooled),
            "engine": self.engine,
            "seed": self.seed,
            "welfare": self.mean_rewards.mean(axis=1),
        }
        if self.history.is_pooled:
            names = [
                f"share {profile_name([self._actions], [k])}" for k in range(len(self._actions))
            ]
            shares = pd.DataFrame(self.action_shares, columns=names)
            return pd.concat([pd.DataFrame(columns), shares], axis=1)
        rewards = pd.DataFrame(self.mean_rewards, columns=[f"reward {p}" for p in self.players])
        parts = [pd.DataFrame(columns), rewards]
        if self.mean_returns is not None:
            returns = pd.DataFrame(self.mean_returns, columns=[f"return {p}" for p in self.players])
            parts.append(returns.assign(episodes=self.episodes))
        if self.frequencies is not None and self.frequencies[0].size <= _MAX_SHARE_COLUMNS:
            profiles = np.ndindex(self.frequencies[0].shape)
            names = [f"share {profile_name(self.action_names, profile)}" for profile in profiles]
            parts.append(pd.DataFrame(self.frequencies.reshape(self.runs, -1), columns=names))
        return pd.concat(parts, axis=1)

    def plot(self, path: str | os.PathLike[str] | None = None) -> "Figure":
        """Draw strategies, rewards, aspirations and returns over time, for the first four players.

        On a graph, or where the history is pooled, it draws the population's shares and means, and
        the first run's graph. With a `path` the figure is saved there; without one,
        ``pyplot.show()`` shows it.
        """
        from apla_marl.plots.internal import draw_population, draw_trajectories, new_figure, save

        figure = new_figure(in_pyplot=path is None)
        shown = range(min(len(self.players), 4))
        title = f"{self.game}: {self.runs:,} run{'s' * (self.runs > 1)}"
        if self._is_population:
            draw_population(figure, title, self._means(), self._nodes())
        else:
            draw_trajectories(figure, title, [self._trajectory(player) for player in shown])
        if path is not None:
            save(figure, path)
        return figure

    @property
    def _is_population(self) -> bool:
        """Whether the players matter as a whole, more than one by one."""
        return self._drawing is not None or self.history.is_pooled

    @property
    def _actions(self) -> Sequence[str]:
        """The names that all players have for their actions, or else their numbers."""
        names = set(self.action_names)
        return names.pop() if len(names) == 1 else list(map(str, range(max(map(len, names)))))

    def _means(self) -> "Trajectory":
        from apla_marl.plots.internal import Trajectory

        return Trajectory(
            title=f"{len(self.players):,} players: {line_up_label(self.agents, is_crowd=True)}",
            rounds=self.history.rounds,
            action_names=self._actions,
            actions=self.history.action_shares,
            is_strategy=False,
            rewards=self.history.mean_rewards.mean(axis=2),
            aspirations=self.history.aspirations.mean(axis=2),
        )

    def _nodes(self) -> "Nodes | None":
        from apla_marl.plots.internal import Nodes

        if self._drawing is None:
            return None
        each, title = self.strategies, "each node's likeliest action at the end"
        if isinstance(each, tuple) and any(own is None for own in each):
            each, title = self.action_frequencies, "each node's most played action"
        title += ", in the first run" * (self.runs > 1)
        return Nodes(title, np.asarray(each)[:, 0].argmax(axis=1), *self._drawing)

    def _trajectory(self, player: int) -> "Trajectory":
        from apla_marl.plots.internal import Trajectory

        history, strategies = self.history, self.history.strategies[player]
        given = self.parameters[player]
        if given.get("per_observation") or given.get("discount"):
            strategies = None  # Each snapshot would be that of another state.
        has_several = history.episodes is not None and history.episodes.sum() > 1
        returns = history.mean_returns if has_several else None
        return Trajectory(
            title=f"{self.players[player]}: {self.agents[player]}",
            rounds=history.rounds,
            action_names=self.action_names[player],
            actions=history.action_frequencies[player] if strategies is None else strategies,
            is_strategy=strategies is not None,
            rewards=history.mean_rewards[:, :, player],
            aspirations=history.aspirations[:, :, player],
            returns=None if returns is None else returns[:, :, player],
        )
