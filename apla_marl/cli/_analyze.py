"""``apla-marl analyze``."""

import itertools
from typing import Annotated

import numpy as np
import typer

from apla_marl import _checks, games
from apla_marl.agents.internal import line_up, seat_agents
from apla_marl.cli import _options
from apla_marl.cli._options import Json, OneGame, Seats
from apla_marl.cli._printing import listing, print_json, print_table, say
from apla_marl.engine.internal import line_up_label
from apla_marl.games import Analysis
from apla_marl.games.internal import Profile
from apla_marl.stability.internal import DELTA, all_checks, game_checks

_MAX_SIDE, _MAX_ROWS, _MAX_NAMED = 20, 128, 12
_SETS = {
    "pure_nash": "Pure equilibria",
    "payoff_dominant": "Payoff-dominant (the ones to hope for)",
    "risk_dominant": "Risk-dominant (the safe ones)",
    "welfare_optimal": "Highest total payoff",
}
_FACTS = (
    "is_weakly_acyclic",
    "has_positive_payoffs",
    "is_coordination",
    "coordination_counterexample",
)


def analyze(
    game: OneGame,
    agents: Seats = None,
    single: _options.Single = None,
    delta: Annotated[
        float, typer.Option(help="How near counts as arrived, in Property 2.")
    ] = DELTA,
    as_json: Json = False,
) -> None:
    """Print a game's equilibria, and test the paper's assumptions."""
    delta = _checks.real("delta", delta, "(0, 1)")
    analysis = games.analyze(_options.with_single(game, single))
    read, checks, subject = analysis.game, game_checks(analysis), "the game"
    if agents:
        seats = line_up(read, _options.line_up(agents))
        checks = all_checks(analysis, list(seat_agents(seats, 0).values()), delta)
        subject += f" and {line_up_label(tuple(seat.label for seat in seats))}"
    if as_json:
        about = {key: getattr(read, key) for key in ("name", "action_names", "noise", "payoffs")}
        found = {key: getattr(analysis, key) for key in (*_SETS, *_FACTS)}
        return print_json(about | found | {"assumptions": [check._asdict() for check in checks]})
    noise = f"; {read.noise_kind} noise of {read.noise:g}, left out here" * bool(read.noise)
    say(f"{read.name}: {' x '.join(map(str, read.action_counts))} actions{noise}")
    print()
    _print_payoffs(analysis)
    for key, title in _SETS.items():
        if key != "risk_dominant" or read.num_players == 2:
            profiles = getattr(analysis, key)
            names = [read._profile_name(profile) for profile in profiles[:_MAX_NAMED]]
            say(f"{title}: {listing(names, len(profiles))}")
    answer = (
        "yes, better replies always"
        if analysis.is_weakly_acyclic
        else "no, better replies need not"
    )
    say(f"Weakly acyclic: {answer} lead to an equilibrium")
    print()
    verdict = "hold" if all(check.holds for check in checks) else "do NOT all hold"
    say(f"The assumptions of the paper's theorem {verdict} for {subject}:")
    for name, holds, reason in checks:
        say(f"{name}: {'yes' if holds else 'NO'}; {reason}", bullet=True)
    return None if agents else say("Give --agent to check a learner too, with Property 2.")


def _print_payoffs(analysis: Analysis) -> None:
    game, equilibria = analysis.game, set(analysis.pure_nash)

    def cell(profile: Profile) -> str:
        # In full, so that a misread number or a near tie shows.
        numbers = (repr(payoff).removesuffix(".0") for payoff in game.payoff(profile))
        return ", ".join(numbers) + (" *" if profile in equilibria else "  ")

    counts, names = game.action_counts, game.action_names
    if game.num_players == 2 and max(counts) <= _MAX_SIDE:
        rows = [
            [name, *(cell((a, b)) for b in range(counts[1]))] for a, name in enumerate(names[0])
        ]
        print_table(["player_0 \\ player_1", *(f"{name}  " for name in names[1])], rows)
    else:
        profiles = itertools.islice(np.ndindex(counts), _MAX_ROWS)
        print_table(["profile", "payoffs"], [[game._profile_name(p), cell(p)] for p in profiles], 2)
        if (size := game.payoffs[0].size) > _MAX_ROWS:
            say(f"These are the first {_MAX_ROWS} of {size:,} profiles; --json prints all.")
    say("* marks a pure equilibrium: nobody gains by changing their own action.")
    print()
