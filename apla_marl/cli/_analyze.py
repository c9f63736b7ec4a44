"""``apla-marl analyze``."""

import itertools
from typing import Annotated, Any

import numpy as np
import typer

from apla_marl import _checks, games
from apla_marl.agents.internal import line_up, seat_agents
from apla_marl.cli import _options
from apla_marl.cli._options import Json, OneGame, Seats, Tolerance
from apla_marl.cli._printing import listing, print_json, print_table, say
from apla_marl.engine.internal import line_up_label
from apla_marl.games import Analysis, MarkovAnalysis
from apla_marl.games.internal import Floats, Profile, TooLargeError, UnlistedError, pair_name
from apla_marl.stability.internal import DELTA, all_checks, game_checks

_MAX_SIDE, _MAX_ROWS, _MAX_NAMED = 20, 128, 12
_MAX_STATES, _MAX_MOVES = 20, 4
_MAX_MIXED_SIDE = 10  # Below the library's limit, for nobody has asked to wait.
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
    "is_lottery",
    "tolerance",
)
_MARKOV_FACTS = (
    *("is_team", "reachable_states", "ending_states"),
    *("discount", "tolerance", "optimal_value", "chance_value"),
)


def analyze(
    game: OneGame,
    agents: Seats = None,
    single: _options.Single = None,
    delta: Annotated[
        float, typer.Option(help="How near counts as arrived, in Property 2.")
    ] = DELTA,
    discount: Annotated[
        float | None, typer.Option(help="For the values of a Markov game; 0.9 if left out.")
    ] = None,
    tolerance: Tolerance = 0.0,
    as_json: Json = False,
) -> None:
    """Print a game's equilibria, and test the paper's assumptions."""
    delta = _checks.real("delta", delta, "(0, 1)")
    analysis = games.analyze(
        _options.with_single(game, single), discount=discount, tolerance=tolerance
    )
    if isinstance(analysis, MarkovAnalysis):
        if agents:
            raise ValueError(
                "--agent tests the paper's theorem, which is for games with one state, and "
                f"{analysis.game.name} is a Markov game; leave it out"
            )
        return print_json(_markov_facts(analysis)) if as_json else _print_markov(analysis)
    read, checks, subject = analysis.game, game_checks(analysis), "the game"
    if agents:
        seats = line_up(read, _options.line_up(agents))
        checks = all_checks(analysis, list(seat_agents(seats, 0).values()), delta)
        subject += f" and {line_up_label(tuple(seat.label for seat in seats))}"
    if as_json:
        assumptions = {"assumptions": [own._asdict() for own in checks]}
        return print_json(_facts(analysis) | _mixed_facts(analysis) | assumptions)
    _print_payoffs(read.name, analysis)
    say(_mark(analysis.tolerance))
    print()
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
    if read.num_players == 2:
        _print_mixed(analysis)
    print()
    verdict = "hold" if all(check.holds for check in checks) else "do NOT all hold"
    subject += ", within the tolerance" * bool(analysis.tolerance)
    say(f"The assumptions of the paper's theorem {verdict} for {subject}:")
    for name, holds, reason in checks:
        say(f"{name}: {'yes' if holds else 'NO'}; {reason}", bullet=True)
    return None if agents else say("Give --agent to check a learner too, with Property 2.")


def _mark(tolerance: float) -> str:
    mark = "* marks a pure equilibrium: nobody gains by changing their own action."
    return f"Payoffs within {tolerance:g} count as equal. " * bool(tolerance) + mark


def _mixed_facts(analysis: Analysis) -> dict[str, Any]:
    """All equilibria, or why they are not listed."""
    try:
        return {"mixed_nash": analysis._mixed_nash(_MAX_MIXED_SIDE), "mixed_nash_note": None}
    except UnlistedError as error:
        more = ". In Python, games.analyze(game).mixed_nash has a higher limit"
        note = str(error) + more * isinstance(error, TooLargeError)
        return {"mixed_nash": None, "mixed_nash_note": note}


def _print_mixed(analysis: Analysis) -> None:
    pairs, note = _mixed_facts(analysis).values()
    title = "Mixed equilibria" + " (exact, without the tolerance)" * bool(analysis.tolerance)
    if pairs is None:
        return say(f"{title}: not listed. {note}.")
    mixed = [pair for pair in pairs if sum(map(np.count_nonzero, pair)) > 2]
    say(
        f"{title}: {len(mixed):,}, with the chance of each action"
        if mixed
        else f"{title}: only pure ones"
    )
    for pair in mixed[:_MAX_NAMED]:
        say(pair_name(analysis.game, pair), bullet=True)
    if len(mixed) > _MAX_NAMED:
        say(f"These are the first {_MAX_NAMED}; --json prints all.")
    return None


def _facts(analysis: Analysis) -> dict[str, Any]:
    about = _picked(analysis.game, "name", "action_names", "noise", "payoffs")
    return about | _picked(analysis, *_SETS, *_FACTS)


def _markov_facts(analysis: MarkovAnalysis) -> dict[str, Any]:
    about = _picked(analysis.game, "name", "num_states", "start", "transitions")
    return about | _picked(analysis, *_MARKOV_FACTS) | {"stages": [*map(_facts, analysis.stages)]}


def _picked(owner: object, *keys: str) -> dict[str, Any]:
    return {key: getattr(owner, key) for key in keys}


def _print_markov(analysis: MarkovAnalysis) -> None:
    game, states = analysis.game, analysis.game.num_states

    def some(numbers: list[int]) -> str:
        return listing(list(map(str, numbers[:_MAX_NAMED])), len(numbers))

    say(
        f"{game.name}: a Markov game with {states:,} state{'s' * (states > 1)}; episodes start "
        f"in state {game.start}"
    )
    print()
    for state, stage in enumerate(analysis.stages[:_MAX_STATES]):
        name = f" ({stage.game.name})" * (stage.game.name not in ("game", str(state)))
        _print_payoffs(f"State {state}{name}", stage, game.transitions[state])
    if states > _MAX_STATES:
        say(f"These are the first {_MAX_STATES} of {states:,} states; --json prints all.")
    mark = _mark(analysis.tolerance)
    say(f"{mark} That is in the one round, whatever follows. -> gives the next state.")
    print()
    say(f"States in which the episode can end: {some(analysis.ending_states)}")
    if unreached := sorted(set(range(states)) - set(analysis.reachable_states)):
        say(f"States that cannot be reached: {some(unreached)}")
    team = "yes, all have the same" if analysis.is_team else "no, the players differ in their"
    say(f"Team game: {team} mean payoffs")
    say(
        f"Value from the start at discount {analysis.discount}"
        + ", as a mean over the players" * (not analysis.is_team)
        + f": {analysis.optimal_value:.6g} at best, {analysis.chance_value:.6g} by chance"
    )


def _print_payoffs(title: str, analysis: Analysis, transitions: Floats | None = None) -> None:
    game, equilibria = analysis.game, set(analysis.pure_nash)

    def cell(profile: Profile) -> str:
        text = ", ".join(map(_in_full, game.payoff(profile)))
        text += " *" if profile in equilibria else "  "
        return text if transitions is None else f"{text} -> {_next_states(transitions[profile])}"

    counts, names = game.action_counts, game.action_names
    lottery = "; a lottery, of which this is the mean" * analysis.is_lottery
    noise = f"; {game.noise_kind} noise of {game.noise:g}, left out here" * bool(game.noise)
    say(f"{title}: {' x '.join(map(str, counts))} actions{lottery}{noise}")
    print()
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


def _in_full(number: float) -> str:
    """So that a misread number or a near tie shows."""
    return repr(number).removesuffix(".0")


def _next_states(chances: Floats) -> str:
    possible = np.flatnonzero(chances).tolist()
    names = [
        ("end" if state == len(chances) - 1 else str(state))
        + f" ({chances[state]:.6g})" * (len(possible) > 1)
        for state in possible[:_MAX_MOVES]
    ]
    return listing(names, len(possible))
