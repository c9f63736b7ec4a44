"""``apla-marl run``."""

from pathlib import Path
from typing import Annotated

import numpy as np
import typer

from apla_marl.cli import _options
from apla_marl.cli._options import Json, OneGame, Rounds, Runs, Seats, Seed, Workers, count_option
from apla_marl.cli._printing import mean_with_error, print_json, print_table, say
from apla_marl.engine import Result, simulate
from apla_marl.engine.internal import line_up_label
from apla_marl.games import MarkovGame, make
from apla_marl.games.internal import profile_name

_MAX_ROWS = 16
_FIELDS = (
    *("game", "agents", "parameters", "engine", "seed", "rounds", "burn_in", "runs", "players"),
    *("action_names", "frequencies", "action_frequencies", "mean_rewards", "strategies"),
)


def run(
    game: OneGame,
    agents: Seats = None,
    single: _options.Single = None,
    rounds: Rounds = 100_000,
    runs: Runs = 1,
    burn_in: Annotated[int, count_option("The rounds that shares and means leave out.")] = 0,
    seed: Seed = None,
    engine: Annotated[str, typer.Option(help="auto, python, compiled, lanes or jump.")] = "auto",
    workers: Workers = None,
    observation: Annotated[
        str, typer.Option(help="none or last_actions; in a Markov game agents observe the state.")
    ] = "none",
    plot: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Draw the runs to a file.")
    ] = None,
    as_json: Json = False,
) -> None:
    """Let agents play a game, and print what they did."""
    if plot is not None:
        from apla_marl.plots.internal import format_of

        format_of(plot)
        _options.check_writable(plot.parent)
    played = make(game, single=single)
    result = simulate(
        played,
        _options.line_up(agents),
        rounds,
        runs=runs,
        burn_in=burn_in,
        seed=seed,
        engine=engine,
        workers=workers,
        observation=observation,
    )
    is_markov = isinstance(played, MarkovGame)
    if as_json:
        fields = _FIELDS + ("policies",) * (is_markov or observation != "none")
        fields += ("action_shares",) * result._is_population
        print_json({field: getattr(result, field) for field in fields})
    else:
        _print_players(result, with_actions=not is_markov)
        if is_markov:
            _print_policies(result, played)
        else:
            _print_profiles(result)
    if plot is not None:
        plot.parent.mkdir(parents=True, exist_ok=True)
        result.plot(plot)


def _print_players(result: Result, with_actions: bool) -> None:
    several = result.runs > 1
    say(
        f"{result.game}: {result.runs:,} run{'s' * several} of {result.rounds:,} rounds, "
        f"measured from round {result.burn_in + 1:,}; seed {result.seed}, {result.engine} engine."
        + " Means over runs, with standard errors."
        * several
    )
    print()
    if result._is_population:
        return _print_population(result)
    rows = []
    for player, shares in enumerate(result.action_frequencies[:_MAX_ROWS]):
        usual = int(shares.mean(axis=0).argmax())
        action = [result.action_names[player][usual], mean_with_error(shares[:, usual])]
        reward = mean_with_error(result.mean_rewards[:, player])
        rows.append([result.players[player], result.agents[player], *action * with_actions, reward])
    headings = ["player", "agent", *["usual action", "its share"] * with_actions, "mean reward"]
    print_table(headings, rows, 2 + with_actions)
    if len(result.players) > _MAX_ROWS:
        welfare = mean_with_error(result.mean_rewards.mean(axis=1))
        say(f"The mean reward over all {len(result.players):,} players is {welfare}.")
    return None


def _print_population(result: Result) -> None:
    shares, last = result.action_shares, result.history.action_shares[:, -1]
    rows = [
        [result._actions[action], *(mean_with_error(own[:, action]) for own in (shares, last))]
        for action in sorted(np.argsort(-shares.mean(axis=0), kind="stable")[:_MAX_ROWS])
    ]
    print_table(["action", "share of the players", "in the last snapshot"], rows)
    agents = line_up_label(result.agents, is_crowd=True)
    welfare = mean_with_error(result.mean_rewards.mean(axis=1))
    say(f"The mean reward over all {len(result.players):,} players ({agents}) is {welfare}.")


def _print_policies(result: Result, game: MarkovGame) -> None:
    """An action means something else in each state, so shares of all rounds would say little."""
    policies = {
        player: own
        for player, own in enumerate((result.policies or ())[:_MAX_ROWS])
        if own is not None
    }
    if not policies:
        return

    def cell(state: int, player: int) -> str:
        chances = policies[player][:, state].mean(axis=0)
        names = game.stages[state].action_names[player]
        return f"{names[int(chances[: len(names)].argmax())]} {chances.max():.4f}"

    say("Each state's likeliest action under the final policies, and its chance:")
    print()
    states = range(min(game.num_states, _MAX_ROWS))
    rows = [[str(state), *(cell(state, player) for player in policies)] for state in states]
    print_table(["state", *(result.players[player] for player in policies)], rows)
    if game.num_states > _MAX_ROWS:
        say(f"These are the first {_MAX_ROWS} of {game.num_states:,} states; --json prints all.")


def _print_profiles(result: Result) -> None:
    if result.frequencies is not None:
        shares = result.frequencies.reshape(result.runs, -1)
        usual_first = np.argsort(-shares.mean(axis=0), kind="stable")[:_MAX_ROWS]
        profiles = np.transpose(np.unravel_index(usual_first, result.frequencies.shape[1:]))
        rows = [
            [profile_name(result.action_names, profile), mean_with_error(shares[:, flat])]
            for profile, flat in zip(profiles, usual_first, strict=True)
        ]
        heading = "profile" if len(rows) == shares.shape[1] else "most played profiles"
        print_table([heading, "share of rounds"], rows)
