"""Markov games and lotteries in comparisons, sweeps, the store and the report."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from apla_marl import Game, MarkovGame, compare, load_results, summarize, sweep
from apla_marl.agents import QLearning

SMALL = {"rounds": 2000, "runs": 4, "seed": 0, "workers": 1}
EXPLORER = "min_exploration=0.3"


def detour(prize=4.0, start=0, chance=1.0, share=1.0):
    """The first player ends the episode for 1, or moves on to where (0, 0) pays the prize."""
    now, later = np.array([[0.0, 0], [1, 1]]), np.array([[prize, 0], [0, 0]])
    moves = [[[[0, chance, 1 - chance]] * 2, [[0, 0, 1]] * 2], np.tile([0, 0, 1], (2, 2, 1))]
    stages = [Game(np.array([own, share * own])) for own in (now, later)]
    return MarkovGame(stages, moves, start, "detour")


def scores(game, agents):
    rows = compare(game, [agents], **SMALL)
    (both,) = set(zip(rows["optimal_policy"], rows["policy_score"], strict=True))
    return both


def fixed(*strategy):
    return f"fixed(strategy={list(strategy)})"


# At the discount 0.9, the best is worth 3.6, and chance 0.5 + 0.5 * 0.9 * 1 = 0.95.
@pytest.mark.parametrize(
    ("agents", "value"),
    [
        ([fixed(1, 0), fixed(1, 0)], 3.6),
        ([fixed(0.6, 0.4), fixed(0.6, 0.4)], 3.6),
        ([fixed(0, 1), fixed(1, 0)], 1.0),
        ([fixed(1, 0), fixed(0, 1)], 0.0),
        ([fixed(1, 0), "random"], 1.8),
        (["random", "random"], 0.95),
    ],
)
def test_greedy_policies_are_scored_from_chance_to_the_best_and_ties_are_split(agents, value):
    assert scores(detour(), agents) == (value == 3.6, pytest.approx((value - 0.95) / 2.65))


def test_policies_are_valued_at_the_agents_highest_discount():
    hasty = "fixed(strategy=[0, 1], discount=0.2)"
    assert scores(detour(), [hasty, fixed(1, 0)]) == (1, 1)
    assert scores(detour(), [hasty, "fixed(strategy=[1, 0], discount=0.5)"]) == pytest.approx(
        (0, (1 - 0.75) / (2 - 0.75))
    )


def test_where_all_policies_are_alike_all_are_optimal():
    flat = MarkovGame([Game(np.full((2, 2, 2), 0.1))], [np.tile([1, 0], (2, 2, 1))])
    assert scores(flat, ["random", fixed(0, 1)]) == (1, 1)


def test_only_team_markov_games_have_policy_scores():
    games = {"team": detour(), "rivals": detour(share=0.5), "repeated": "stag_hunt"}
    rows = compare(games, "random", **SMALL).groupby("game").first()
    assert rows["policy_score"].notna().to_dict() == {own: own == "team" for own in games}
    assert rows["nash_share"].notna().to_dict() == {own: own == "repeated" for own in games}


def test_an_agent_without_a_policy_has_no_score(guesser):
    rows = compare(detour(), [guesser, "random"], **SMALL)
    assert rows["policy_score"].isna().tolist() == [True] * 4 + [False] * 4


def test_a_sweep_shows_that_only_a_discount_finds_the_detour():
    agent = f"q_learning(per_observation=True, {EXPLORER})"
    summary = summarize(sweep(detour(), agent, {"discount": [0.0, 0.9]}, **SMALL))
    assert summary["optimal_policy"].tolist() == [0, 1]


def lottery(chances, high=4):
    return Game.lottery([Game([[0, 0]]), Game([[high, high]])], chances)


def test_a_lottery_pays_its_mean():
    welfare = compare(lottery([0.25, 0.75]), "random", **SMALL | {"runs": 30})["welfare"]
    assert abs(welfare.mean() - 3) < 4 * welfare.sem()


def test_stored_cells_are_reused_and_reported(computed):
    games = {"detour": detour(), "lottery": lottery([0.5, 0.5])}
    agents = [f"q_learning(discount=0.9, {EXPLORER})", "optimistic_apla(discount=0.9)"]
    compare(games, agents[:1], out="out", report=False, **SMALL)
    rows = compare(games, agents, out="out", **SMALL)
    assert len(computed) == 4
    pd.testing.assert_frame_equal(load_results("out"), rows)
    pd.testing.assert_frame_equal(compare(games, agents, **SMALL), rows)
    assert "runs with optimal policies" in Path("out/report.html").read_text(encoding="utf-8")
    stored = pd.read_csv("out/results.csv")["policy_score"]
    np.testing.assert_allclose(stored, rows["policy_score"])


@pytest.mark.parametrize(
    ("game", "other"),
    [
        (detour(), detour(prize=5)),
        (detour(), detour(start=1)),
        (detour(), detour(chance=0.5)),
        (detour(), detour().with_noise(0.1)),
        (lottery([0.5, 0.5]), lottery([0.75, 0.25], high=8)),
    ],
    ids=["payoffs", "start", "transitions", "noise", "a lottery with the same mean"],
)
def test_a_changed_game_is_played_anew(game, other, computed):
    for own in (game, other, game):
        compare({"game": own}, "random", out="out", report=False, **SMALL)
    assert len(computed) == 2


def test_a_template_that_differs_only_in_another_state_is_played_anew(computed):
    for action in (0, 1, 0):
        agent = QLearning(2, per_observation=True, initial_value=0, seed=0)
        agent.act(np.eye(3)[1])
        agent.learn(1.0, action=action)
        agent.act(np.eye(3)[0])
        agent.learn(1.0, action=0)
        compare(detour(), {"trained": agent}, out="out", report=False, **SMALL)
    assert len(computed) == 2
