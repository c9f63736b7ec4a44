"""Patient APLA: its steps, its invariance, and what it achieves."""

import math
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from apla_marl import Game, MarkovGame, PatientAPLA, compare, rule_test, simulate

ROOT = Path(__file__).parents[2]


def assert_at_least(successes, chance):
    error = math.sqrt(chance * (1 - chance) / len(successes))
    assert np.mean(successes) >= chance - 3 * error


def ends_on(profile, game, agents, rounds=20_000, runs=40, seed=0):
    late = {"burn_in": rounds - rounds // 10, "snapshots": 1, "engine": "compiled", "workers": 1}
    result = simulate(game, agents, rounds, runs=runs, seed=seed, **late)
    return result.frequencies[:, *profile] > 0.5


def trained(payoffs, rounds=2000, horizon=2000, seed=0):
    agent = PatientAPLA(len(payoffs), horizon=horizon, seed=seed)
    for _ in range(rounds):
        agent.learn(payoffs[agent.act()])
    return agent


@pytest.mark.parametrize("horizon", [1, 700, 50_000])
def test_it_keeps_the_contract_before_and_after_its_horizon(horizon):
    rule_test(PatientAPLA, horizon=horizon)


def test_its_updates_are_those_of_the_manual():
    rng, horizon, agent = np.random.default_rng(0), 1500, PatientAPLA(3, horizon=1500)
    x, held, credit, sigma, discontent = np.full(3, 1 / 3), -1, 0.0, 0.0, 0.0
    rho = last = None
    seen = set()
    for t in range(1, 3001):
        a = t // 200 % 3
        u = a + rng.normal(0, 0.3)
        agent.learn(u, action=a)

        tau, m = min(t / horizon, 1), min(t, horizon)
        k = 0.5 + 8 * tau**3
        fast, slow, rho = 250 / (m + 250), k / (m + k), u if t == 1 else rho
        sigma, credit = (
            (sigma + fast * (abs(u - last) - sigma), credit) if a == held else (sigma, 0)
        )
        p = sigma * math.sqrt(m * tau) / 20
        credit += u - rho
        excess = max(credit - 10 * p, 0)
        credit = min(credit, 10 * p)
        rho += fast * excess + slow * (u - rho - excess)
        if credit >= 2 * p:
            x += 20 / (m + 20) * (np.eye(3)[a] - x)
        held, last = -1 if credit < -p else a, u
        discontent += fast * ((credit < 0) - discontent)

        found = agent.aspiration, agent.credit, agent.noise, agent.discontent, agent.held, *agent.x
        assert found == pytest.approx((rho, credit, sigma, discontent, held, *x), abs=1e-9)
        seen.add("excess" if excess else "left" if held < 0 else credit >= 2 * p)
    assert seen == {"excess", "left", True, False}


def actions_played(seed, scale, shift, discount=0.0, episode=None):
    """In a random, noisy world of three states, to well past the horizon."""
    rng = np.random.default_rng(seed)
    payoffs, moves = rng.random((3, 4)), rng.integers(3, size=(3, 4))
    agent, state, played = PatientAPLA(4, horizon=1000, discount=discount, seed=seed), 0, []
    for t in range(1, 1500):
        played.append(agent.act(state))
        agent.learn(scale * (payoffs[state, played[-1]] + rng.normal(0, 0.2)) + shift)
        state = int(moves[state, played[-1]] if rng.random() < 0.8 else rng.integers(3))
        if episode and t % 7 == 0:
            agent.end_episode(state, terminated=episode == "terminates")
    return played


@pytest.mark.parametrize("seed", range(8))
@pytest.mark.parametrize(("discount", "episode"), [(0, None), (0.9, None), (0.9, "is truncated")])
def test_stretching_and_shifting_the_rewards_changes_no_action(seed, discount, episode):
    rng = np.random.default_rng([seed, 1])
    scale = 10 ** rng.uniform(-9, 9)
    moved = actions_played(seed, scale, scale * rng.uniform(-100, 100), discount, episode)
    assert moved == actions_played(seed, 1, 0, discount, episode)
    assert len(set(moved)) == 4


@pytest.mark.parametrize("seed", range(4))
def test_with_terminations_a_stretch_changes_nothing_and_a_shift_is_another_game(seed):
    plain, stretched, shifted = (
        actions_played(seed, *change, 0.9, "terminates") for change in ((1, 0), (3e7, 0), (1, -50))
    )
    assert stretched == plain != shifted


def test_by_name_its_horizon_is_the_runs_length_unless_set():
    def horizon(agent):
        return simulate("climbing", agent, 300, seed=0, engine="python").parameters[0]["horizon"]

    assert horizon("patient_apla") == horizon(ROOT / "agents" / "patient_apla.toml") == 300
    assert horizon("patient_apla(horizon=77)") == 77
    assert horizon(PatientAPLA(3)) == 50_000


@pytest.mark.parametrize("horizon", [0, -5, 2.5])
def test_a_bad_horizon_is_refused(horizon):
    with pytest.raises(ValueError, match=r"^horizon must be"):
        PatientAPLA(2, horizon=horizon)


def test_its_policy_is_the_held_action_or_else_what_the_mask_leaves_of_x():
    agent = trained([0.0, 1.0, 0.5])
    assert agent.strategy.tolist() == [0, 1, 0]
    left = np.array(agent.x) * [1, 0, 1]
    masked = agent.policy({"observation": 0, "action_mask": np.array([1, 0, 1], np.int8)})
    assert masked == pytest.approx(left / left.sum())


@pytest.mark.parametrize("game", ["climbing", "climbing_partly_stochastic", "climbing_stochastic"])
def test_it_solves_the_climbing_games(game):
    assert_at_least(ends_on((0, 0), game, "patient_apla"), 0.99)


def test_it_prefers_a_higher_mean_to_a_luckier_action():
    game = Game.lottery([Game.common([[1, 0], [0, luck]]) for luck in (1.8, -0.2)])
    assert_at_least(ends_on((0, 0), game, "patient_apla"), 0.95)


def test_players_with_unequal_horizons_find_the_best_profile():
    game = Game.common([[0.8, 0, 0], [0, 0.7, 1], [0.7, 0.7, 0]]).with_noise(0.3, "gaussian")
    agents = ["patient_apla(horizon=10000)", "patient_apla"]
    assert_at_least(ends_on((1, 2), game, agents), 0.95)


@pytest.mark.parametrize("later", [[0.0, 0.2, 0.6], [1.0, 0.0, 1.5]], ids=["worse", "better"])
def test_it_follows_a_game_that_changes_after_its_horizon(later):
    agent = trained([1.0, 0.0, 0.5])
    assert agent.held == 0
    assert_at_least(ends_on((2,), Game([later]), [agent], rounds=2000), 0.95)


def optimal_runs(game, rounds):
    rows = compare(game, "patient_apla(discount=0.9)", rounds=rounds, runs=30, seed=0, workers=1)
    return rows["optimal_policy"]


def test_it_finds_a_reward_that_early_payoffs_lead_away_from():
    assert_at_least(optimal_runs("gradient_1", 50_000), 0.95)


def test_it_finds_a_sparse_reward():
    """In a corridor, one action goes on, one goes back to the start, and one stays."""
    stages = [Game([[float(state == 5), 0, 0]]) for state in range(6)]
    corridor = MarkovGame(stages, [np.eye(7)[[state + 1, 0, state]] for state in range(6)])
    assert_at_least(optimal_runs(corridor, 20_000), 0.95)


def test_the_benchmark_prints_the_rows_of_the_manual():
    def first_cells(text):
        return [line.split("|")[1] for line in text.splitlines() if line.startswith("| ")]

    command = [sys.executable, "-m", "benchmarks.patient", "--quick"]
    printed = subprocess.run(command, cwd=ROOT, capture_output=True, text=True, check=True).stdout
    page = (ROOT / "docs" / "patient-apla.md").read_text(encoding="utf-8")
    assert " `gradient_1` " in first_cells(printed)
    assert set(first_cells(printed)) <= set(first_cells(page))
