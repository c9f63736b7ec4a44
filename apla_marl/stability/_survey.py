"""All three views of stability for one line-up, and what they say together."""

import math
import warnings
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from apla_marl import _checks
from apla_marl.agents.internal import AgentsLike
from apla_marl.engine.internal import line_up_label
from apla_marl.games.internal import GameLike, Profile
from apla_marl.stability._escape_time import EscapeTime, escape_time
from apla_marl.stability._limit_chain import MAX_SAMPLES, LimitChain, limit_chain
from apla_marl.stability._long_run import LongRun, long_run
from apla_marl.stability._setting import Setting, new_setting

_MAX_PROFILES, _MAX_ESCAPES = 10, 4
_SURE = 3.0  # Standard errors.


class Verdict(NamedTuple):
    """The stable equilibrium, if one stands out, and the answer in words."""

    profile: Profile | None
    text: str


@dataclass(frozen=True)
class Survey:
    """What applies to this game and these agents, and why the rest is `left_out`."""

    setting: Setting
    long_run: LongRun
    chain: LimitChain | None
    escapes: dict[Profile, EscapeTime]
    left_out: list[str]

    @property
    def title(self) -> str:
        """The game and the agents."""
        return f"{self.setting.game.name}, played by {line_up_label(self.setting.labels)}"

    @cached_property
    def most_played(self) -> list[Profile]:
        """The profiles with the largest shares, in order."""
        order = np.argsort(-self.long_run.shares, axis=None, kind="stable")[:_MAX_PROFILES]
        actions = np.unravel_index(order, self.long_run.shares.shape)
        return list(zip(*(own.tolist() for own in actions), strict=True))

    @cached_property
    def verdict(self) -> Verdict:
        """From the shares if the runs mixed, and otherwise from the escape times."""
        return self._by_shares() if self.long_run.mixed else self._by_escapes()

    def _by_shares(self) -> Verdict:
        run, name = self.long_run, self.setting.game._profile_name
        top, *others = self.most_played
        share = f"{run.shares[top]:.1%} of the rounds, give or take {1.96 * run.errors[top]:.1%}"
        for second in others[:1]:  # One's gain is the other's loss, so their errors add up.
            if run.shares[top] - run.shares[second] < _SURE * (
                run.errors[top] + run.errors[second]
            ):
                level = f"{name(top)} gets {share}, and {name(second)} about as much"
                return Verdict(None, f"No single profile stands out in the long run: {level}.")
        if top not in self.setting.analysis.pure_nash:
            most = f"the most played profile, {name(top)}, is not one. It gets {share}"
            return Verdict(None, f"No equilibrium is stable: {most}.")
        is_most = run.shares[top] > 0.5
        role = "the stable equilibrium" if is_most else "played most, but does not dominate"
        return Verdict(
            top if is_most else None,
            f"{self._named(top)} is {role}: in the long run it gets {share}.",
        )

    def _by_escapes(self) -> Verdict:
        unmixed = "Play did not mix within the budget: over such spans, the start decides."
        times = sorted(self.escapes.items(), key=lambda item: -item[1].log10_rounds)
        is_known = all(own.converged for _, own in times)
        # With a third equilibrium, how often each is entered would matter too.
        if is_known and len(times) == len(self.setting.analysis.pure_nash) == 2:
            (top, longer), (_, shorter) = times
            lead = longer.log10_rounds - shorter.log10_rounds
            error = math.hypot(longer.log10_error, shorter.log10_error)
            if lead > _SURE * error:
                how = "extrapolated " * (longer.extrapolated or shorter.extrapolated)
                return Verdict(
                    top,
                    f"{unmixed} Going by the {how}escape times, {self._named(top)} is the stable "
                    f"equilibrium: play stays there about {_power_of_ten(lead, error)} times as "
                    "long as at the other, but that shows only after some "
                    f"{_power_of_ten(shorter.log10_rounds, shorter.log10_error)} rounds.",
                )
        return Verdict(
            None,
            f"{unmixed} Which equilibrium is stable cannot be told at these values. Larger steps "
            'mix sooner: try "apla(step_size=0.1, aspiration_rate=0.5)" or more --max-rounds.',
        )

    def _named(self, profile: Profile) -> str:
        analysis = self.setting.analysis
        kinds = {
            "payoff-dominant": analysis.payoff_dominant,
            "risk-dominant": analysis.risk_dominant,
        }
        own = " and ".join(kind for kind, members in kinds.items() if profile in members)
        return self.setting.game._profile_name(profile) + f", which is {own}," * bool(own)

    def plot(self, path: Path) -> None:
        """Draw the shares, the chain, and the escape times if any needed a ladder."""
        from apla_marl.plots.internal import Chain, Shares, draw_stability, new_figure, save

        run, chain, name = self.long_run, self.chain, self.setting.game._profile_name
        where = tuple(np.transpose(self.most_played))
        shares = Shares(
            list(map(name, self.most_played)),
            run.shares[where],
            run.errors[where],
            self.setting.analysis.best_responses.all(axis=0)[where],  # type: ignore[index]
            run.mixed,
        )
        drawn = None
        if chain is not None:
            drawn = Chain(
                list(map(name, chain.states)), chain.matrix, chain.upper_bounds, chain.distribution
            )
        ladders = [own._drawn(f"from {name(start)}") for start, own in self.escapes.items()]
        has_rungs = any(own.ladder for own in self.escapes.values())
        figure = new_figure()
        draw_stability(figure, self.title, shares, drawn, ladders if has_rungs else ())
        save(figure, path)


def _power_of_ten(log10: float, error: float) -> str:
    """``10**5.3``, or with the error where that is large: ``10**(850 +- 40)``."""
    if error < 0.5:
        return f"10**{log10:.1f}"
    digits = min(1 - math.floor(math.log10(error)), 1)
    shown = (f"{round(own, digits):,.{max(digits, 0)}f}" for own in (log10, error))
    return f"10**({' +- '.join(shown)})"


def survey(
    game: GameLike,
    agents: AgentsLike,
    *,
    precision: float,
    max_rounds: int | None,
    max_steps: int,
    trembles: int,
    samples: int,
    seed: int | None,
    workers: int | None,
) -> Survey:
    """Measure the shares, the chain, and the escapes from the most played equilibria."""
    # Checked now, because later a ValueError is taken to mean that a part does not apply.
    _checks.whole("max_steps", max_steps, 1000)
    _checks.whole("trembles", trembles, 1, 2)
    _checks.whole("samples", samples, 1, MAX_SAMPLES)
    setting = new_setting(game, agents, _checks.seed(seed))
    game, common = setting.game, dict[str, Any](seed=setting.seed, workers=workers)
    run = long_run(game, agents, precision=precision, max_rounds=max_rounds, **common)
    common["max_steps"] = max_steps
    chain, escapes, left_out = None, {}, []
    starts = sorted(setting.analysis.pure_nash, key=lambda profile: -run.shares[profile])
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)  # The results' notes say the same.
        try:
            chain = limit_chain(game, agents, trembles=trembles, samples=samples, **common)
        except ValueError as reason:
            left_out.append(f"No limit chain: {reason}.")
        try:
            for start in sorted(starts[:_MAX_ESCAPES]):
                escapes[start] = escape_time(
                    game, agents, start, precision=0.03, extrapolate=True, **common
                )
        except ValueError as reason:
            left_out.append(f"No escape times: {reason}.")
    if escapes and len(starts) > _MAX_ESCAPES:
        left_out.append(
            f"Escapes were timed from {_MAX_ESCAPES} of the {len(starts):,} equilibria."
        )
    return Survey(setting, run, chain, escapes, left_out)
