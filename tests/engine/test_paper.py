"""The paper's experiment: the stag hunt at its values, over rounds 100,000 to 200,000."""

import math

import pytest

from apla_marl import APLA, PLA, parallel_env, play, simulate

ROUNDS, BURN_IN = 200_000, 100_000


@pytest.mark.parametrize(
    ("rule", "profile", "share"), [(APLA, (0, 0), 0.990), (PLA, (1, 1), 0.987)]
)
def test_through_the_env_apla_hunts_the_stag_and_pla_the_hare(rule, profile, share):
    env = parallel_env("stag_hunt", max_cycles=ROUNDS)
    agents = {
        name: rule(env.action_space(name), seed=k) for k, name in enumerate(env.possible_agents)
    }
    result = play(env, agents, burn_in=BURN_IN, seed=0)
    # Four standard errors of one run, and the reference's rounding.
    assert result.frequencies[0][profile] == pytest.approx(share, abs=4 * 0.0005 + 0.0005)


@pytest.mark.parametrize(
    ("game", "agent", "profile", "share"),
    [
        ("stag_hunt", "apla", (0, 0), 0.990),
        ("stag_hunt(noise=0.9)", "apla", (0, 0), 0.990),
        ("stag_hunt", "pla", (1, 1), 0.987),
    ],
)
def test_every_run_ends_there(game, agent, profile, share):
    result = simulate(game, agent, ROUNDS, burn_in=BURN_IN, runs=200, seed=1)
    shares = result.frequencies[:, *profile]
    assert shares.min() > 0.98
    assert shares.mean() == pytest.approx(share, abs=0.0006)


@pytest.mark.parametrize(("first", "reached"), [(1, 0.17), (2, 0.73), (3, 1), (5, 1), (None, 1)])
def test_the_first_aspiration_decides_which_equilibrium_is_reached(first, reached):
    runs = 400
    agent = f"apla(initial_aspiration={first})"
    result = simulate("stag_hunt", agent, ROUNDS, burn_in=BURN_IN, runs=runs, seed=2)
    error = math.hypot(math.sqrt(reached * (1 - reached) / runs), 0.01 * (reached < 1))
    assert (result.frequencies[:, 0, 0] > 0.5).mean() == pytest.approx(reached, abs=3 * error)


@pytest.mark.parametrize(
    ("agent", "profile"),
    [
        ("pla(initial_strategy=[1, 0])", (0, 0)),
        ("apla(initial_strategy=[0, 1], initial_aspiration=4)", (1, 1)),
    ],
)
def test_at_the_papers_values_either_rule_stays_where_it_starts(agent, profile):
    result = simulate("stag_hunt", agent, 3_000_000, runs=8, seed=3)
    assert result.frequencies[:, *profile].min() > 0.95
