"""PettingZoo's own seven tests, which assert for themselves. A warning is a failure."""

import warnings
from functools import partial
from types import SimpleNamespace

import numpy as np
import pytest
from pettingzoo import test as suite

import apla_marl
from apla_marl import games

pytestmark = pytest.mark.filterwarnings("error")

CHECKS = {
    "api": lambda forms: suite.api_test(forms.env(max_cycles=20), num_cycles=50),
    "parallel_api": lambda forms: suite.parallel_api_test(forms.parallel_env(max_cycles=20), 50),
    "seed": lambda forms: suite.seed_test(partial(forms.env, max_cycles=20), num_cycles=50),
    "parallel_seed": lambda forms: suite.parallel_seed_test(forms.parallel_env, num_cycles=50),
    "state": lambda forms: suite.state_test(forms.env(max_cycles=5), forms.parallel_env()),
    "render": lambda forms: suite.render_test(forms.env),
    "max_cycles": suite.max_cycles_test,
}
MARKOV = [name for name in games.names() if isinstance(games.make(name), games.MarkovGame)]
# What api_test says of any env with masks in its observations, but for PettingZoo's own.
ABOUT_MASKS = {
    "Observation is not a NumPy array",
    "Observation space for each agent probably should be gymnasium.spaces.box or "
    "gymnasium.spaces.discrete",
}


def forms_of(game, observation):
    return SimpleNamespace(
        env=partial(apla_marl.env, game, observation=observation),
        parallel_env=partial(apla_marl.parallel_env, game, observation=observation),
    )


@pytest.mark.parametrize("check", CHECKS)
@pytest.mark.parametrize("observation", ["none", "last_actions"])
def test_an_asymmetric_noisy_game_passes(noisy, observation, check):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        CHECKS[check](forms_of(noisy, observation))
    # Since PettingZoo 1.28, api_test remarks on unequal action counts in any env.
    allowed = {"Agents have different action space sizes"} if check == "api" else set()
    assert {str(warning.message) for warning in caught} <= allowed


@pytest.mark.parametrize("check", CHECKS)
@pytest.mark.parametrize("observation", ["none", "last_actions"])
def test_an_asymmetric_noisy_game_with_equal_action_counts_passes(observation, check):
    game = apla_marl.Game(np.arange(24.0).reshape(3, 2, 2, 2)).with_noise(0.25)
    CHECKS[check](forms_of(game, observation))


@pytest.mark.parametrize("name", [name for name in games.names() if name not in MARKOV])
@pytest.mark.parametrize("observation", ["none", "last_actions"])
def test_a_catalog_game_passes_all_seven(name, observation):
    for check in CHECKS.values():
        check(forms_of(name, observation))


@pytest.mark.parametrize("check", CHECKS)
@pytest.mark.parametrize("name", MARKOV)
def test_a_markov_game_passes(name, check):
    game = games.make(name, noise=0.25)
    if check == "max_cycles":  # It needs episodes of four rounds, so the end leads to the start.
        moves = [own.copy() for own in game.transitions]
        for own in moves:
            own[..., game.start] += own[..., -1]
            own[..., -1] = 0
        game = games.MarkovGame(game.stages, moves)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        CHECKS[check](forms_of(game, "none"))
    has_masks = len({stage.action_counts for stage in game.stages}) > 1
    allowed = ABOUT_MASKS if has_masks and check == "api" else set()
    assert {str(warning.message) for warning in caught} <= allowed
