"""A test of why the hare keeps a share where Theorem 1's chain gives it none.

That chain counts two trembles in the same round, which two players have with chance lambda**2.
But each of the four ways in which one player trembles, and one of them k rounds later, has that
chance too. So as lambda vanishes, if single trembles lead nowhere, play leaves at the rate::

    lambda**2 * (p[0] + 4 * (p[1] + p[2] + ...))

where ``p[k]`` is the chance that two trembles k rounds apart end in the other equilibrium.
"""

import math
from typing import Any

import numpy as np

from apla_marl import _checks, specs
from apla_marl.paper._stag_hunt import STARTS, perturbed
from apla_marl.stability import escape_time
from apla_marl.stability.internal import chain_states, new_setting, sample_chain

PERTURBATION = 1e-4  # Both h and lambda.
LONGEST_DELAY = 6  # In rounds.
SAMPLES = 4_000_000  # For each start and delay.
PRECISION = 0.01  # Of the escape times that test the prediction.


def compare(rates: tuple[float, float], seed: int) -> list[dict[str, Any]]:
    """For the stag and the hare: what pairs of trembles predict, and the measured escape time."""
    parameters = perturbed(rates, PERTURBATION)
    agent = specs.spell("apla", parameters)
    alone = _departures(agent, 1, 0, seed)
    pairs = [
        _departures(agent, 1 if delay else 2, delay, seed + 1 + delay)
        for delay in range(LONGEST_DELAY + 1)
    ]
    chances, ways = np.array(pairs) / SAMPLES, np.array([1] + [4] * LONGEST_DELAY)
    leaving = ways @ chances
    leaving[leaving == 0] = math.nan  # Too rare for the samples to tell.
    errors = np.sqrt(ways**2 @ (chances * (1 - chances)) / SAMPLES) / leaving  # Relative.
    shares = leaving[::-1] / leaving.sum()
    rows = []
    for state, start in enumerate(STARTS):
        found = escape_time("stag_hunt", agent, STARTS[start], precision=PRECISION, seed=seed)
        rows.append(
            parameters
            | {
                "start": start,
                "chance_alone": alone[state] / SAMPLES,
                "chance_at_once": chances[0, state],
                "chance_next_round": chances[1, state],
                "chance_later": chances[2:, state].sum(),
                "predicted_share": shares[state],
                "predicted_share_error": shares.prod() * math.hypot(*errors),
                "predicted_log10_rounds": -math.log10(PERTURBATION**2 * leaving[state]),
                "predicted_log10_error": errors[state] / math.log(10),
                "log10_rounds": found.log10_rounds,
                "log10_error": found.log10_error,
            }
        )
    return rows


def _departures(agent: str, trembles: int, delay: int, seed: int) -> tuple[float, float]:
    """How many of the samples from the stag end at the hare, and the other way."""
    setting = new_setting("stag_hunt", agent, seed)
    states, workers = chain_states(setting, 2), _checks.workers(None)
    counts, _ = sample_chain(setting, states, trembles, SAMPLES, _checks.MAX_COUNT, workers, delay)
    return counts[0, 1], counts[1, 0]
