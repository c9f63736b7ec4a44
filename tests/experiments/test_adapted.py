"""`reward_range="auto"` is set game by game, and must not pass for a result."""

import pytest

from apla_marl import compare, sweep

SPAN = {"rounds": 20, "runs": 2, "seed": 1}
NOISY = ["stag_hunt(noise=1.0)", "stag_hunt(noise=1.01)"]


@pytest.mark.parametrize(
    ("call", "scaled", "raw"),
    [
        (lambda: compare(NOISY, ["apla", "pla"], **SPAN), "noise=1.01", "noise=1.0"),
        (lambda: sweep("stag_hunt", "apla", {"step_size": [0.199, 0.2]}, **SPAN), "=0.2", "=0.199"),
        (lambda: compare("stag_hunt", ["apla", "apla(step_size=0.2)"], **SPAN), "=0.2", "apla in"),
    ],
    ids=["games", "grid", "agents"],
)
def test_cells_of_one_rule_that_differ_in_scaling_warn_once(call, scaled, raw):
    with pytest.warns(UserWarning, match="to set it alike, give the agent reward_range") as caught:
        call()
    [warning] = caught
    with_it, without, *_ = str(warning.message).split(" but not in ")
    assert scaled in with_it
    assert raw in without
    assert warning.filename == __file__


@pytest.mark.parametrize(
    ("games", "agents"),
    [
        (NOISY, ["apla(reward_range='auto')", "apla(reward_range=(-1, 7))", "optimistic_apla"]),
        (["climbing", "matching_pennies"], ["apla", "q_learning"]),
        ("stag_hunt", ["apla", "apla(reward_range='auto')"]),
        (["stag_hunt", "stag_hunt(players=5)", "climbing"], "mode_based"),
    ],
    ids=["advice followed", "all adapted", "the user's own choice", "values that follow the game"],
)
def test_cells_that_are_scaled_alike_do_not_warn(games, agents, recwarn):
    compare(games, agents, **SPAN)
    assert not [own for own in recwarn if "cells differ" in str(own.message)]
