import functools

import numpy as np
import pytest

from apla_marl import APLA, Game, games
from apla_marl.agents._rules import FOR_ANY_GAME
from apla_marl.stability import escape_time, limit_chain, long_run


def apla(tremble, h):
    return f"apla(step_size=0.1, aspiration_rate=0.5, tremble={tremble}, min_satisfaction={h})"


@pytest.mark.slow
@pytest.mark.parametrize(
    ("tremble", "h", "stag", "hare", "error"),
    [
        (0.05, 1, 0.0843, 0.8348, 0.0004),
        (0.05, 0.1, 0.734, 0.213, 0.002),
        (0.05, 0.01, 0.815, 0.134, 0.001),
        (0.01, 1, 0.0275, 0.9555, 0.0002),
        (0.01, 0.01, 0.901, 0.089, 0.002),
    ],
)
def test_shares_match_the_reference(tremble, h, stag, hare, error):
    found = long_run("stag_hunt", apla(tremble, h), precision=0.003, seed=0)
    assert found.converged
    assert found.errors.max() <= 0.003
    assert found.switches > 100
    gaps = abs(found.shares.diagonal() - (stag, hare))
    assert (gaps < 3.5 * np.hypot(found.errors.diagonal(), error)).all()


def test_shares_match_brute_force(uneven_game, plain_automata):
    runs, start = 500, (0,) * uneven_game.num_players
    plain = plain_automata(uneven_game, start, runs, eps=0.2, nu=0.5, h=0.5)
    shares = np.zeros((runs, *uneven_game.action_counts))
    for played in range(4000):
        shares[np.arange(runs), *plain.play_with(0.1)] += (played >= 2000) / 2000
    agent = "apla(step_size=0.2, aspiration_rate=0.5, min_satisfaction=0.5, tremble=0.1)"
    found = long_run(uneven_game, agent, precision=0.002, seed=0)
    errors = np.hypot(found.errors, shares.std(axis=0) / np.sqrt(runs))
    assert found.converged
    assert (abs(found.shares - shares.mean(axis=0)) < 4 * errors).all()


@pytest.mark.slow
def test_intervals_cover_the_true_share_about_as_often_as_they_claim():
    found = [long_run("stag_hunt", apla(0.05, 1), precision=0.01, seed=k) for k in range(100)]
    scores = np.array([(own.shares[1, 1] - 0.8348) / own.errors[1, 1] for own in found])
    assert (abs(scores) < 1.96).mean() >= 0.88  # Three standard errors below 0.95.
    assert 0.7 < scores.std() < 1.3


@pytest.mark.parametrize("agent", ["apla", "pla"])
def test_at_the_papers_values_a_first_arrival_is_not_passed_off_as_the_long_run(agent):
    found = long_run("stag_hunt", agent, max_rounds=10**8, seed=0)
    assert not found.converged
    assert not found.mixed
    assert found.rounds <= 10**8
    assert found.errors[0, 0] > 0.3
    assert "not the long run" in found.notes[0]


def test_a_budget_that_is_too_small_for_the_precision_is_named():
    found = long_run("stag_hunt", apla(0.05, 1), precision=1e-5, max_rounds=10**7, seed=0)
    assert (found.mixed, found.converged) == (True, False)
    assert "raise max_rounds" in found.notes[0]


NO_LONG_RUN = {"distributed_q", "fmq", "lenient_q", "patient_apla"}  # Their past never fades.


@pytest.mark.parametrize("name", [*sorted(FOR_ANY_GAME.keys() - NO_LONG_RUN), "log_linear"])
def test_every_built_in_learner_is_taken(name):
    found = long_run("random(actions=[2, 3])", name, max_rounds=10**5, seed=0)
    assert found.shares.shape == found.errors.shape == (2, 3)
    assert found.shares.sum() == pytest.approx(1)


def test_a_game_without_a_pure_equilibrium_has_shares_and_no_switches():
    found = long_run("matching_pennies", apla(0.05, 0.1), seed=0)
    assert (found.converged, found.switches) == (True, 0)
    assert (abs(found.shares - 0.25) < 4 * found.errors).all()


def test_the_seed_alone_decides_the_result():
    agent = APLA(2, step_size=0.1, aspiration_rate=0.5, tremble=0.05, min_satisfaction=1)
    before, by_rule = agent.state_dict(), Game.from_function(games.make("stag_hunt").payoff, [2, 2])
    first = long_run("stag_hunt", apla(0.05, 1), workers=1)
    again = long_run(by_rule, [agent, agent], workers=3, seed=first.seed)
    np.testing.assert_array_equal(first.shares, again.shares)
    assert agent.state_dict() == before


class Outsider:
    def act(self, observation=None):
        return 0

    def learn(self, reward):
        pass


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"precision": 0}, "precision"),
        ({"max_rounds": 10}, "max_rounds"),
        ({"game": "stag_hunt(players=17)"}, "65,536 profiles"),
        ({"agents": [Outsider(), "apla"]}, "needs built-in learners"),
    ],
)
def test_bad_input_is_refused_with_the_cause(arguments, cause):
    with pytest.raises(ValueError, match=cause):
        long_run(**{"game": "stag_hunt", "agents": "apla"} | arguments)


def test_agents_that_never_move_never_switch():
    assert long_run("stag_hunt", "fixed(action=1)", seed=0).switches == 0


@pytest.mark.parametrize(
    "measure", [long_run, limit_chain, functools.partial(escape_time, start=(0, 0))]
)
def test_each_result_says_when_rewards_were_scaled_to_suit_the_game(measure):
    found = measure("stag_hunt", "pla(step_size=0.25, tremble=0.1)", seed=0)
    assert found.agents == ("pla(step_size=0.25, tremble=0.1, reward_range='auto')",) * 2
    assert "reward_range was set" in found.notes[-1]
