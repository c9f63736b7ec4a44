"""Opponents that reply to the last round."""

import itertools

import numpy as np
import pytest

from apla_marl import parallel_env, play, simulate
from apla_marl.agents import GrimTrigger, MemoryOne, TitForTat, WinStayLoseShift

GAME, SEES = "prisoners_dilemma", {"observation": "last_actions"}
MOVES = "CCDCDDCCCD"
REPLIES = {
    "tit_for_tat": (TitForTat, {}, "CCCDCDDCCC"),
    "grim_trigger": (GrimTrigger, {}, "CCCDDDDDDD"),
    "win_stay_lose_shift": (WinStayLoseShift, {}, "CCCDDCDDDD"),
    "memory_one(probabilities=[0, 1, 0, 1], first=0)": (
        MemoryOne,
        {"probabilities": [0, 1, 0, 1], "first": 0},
        "DDDCDCCDDD",
    ),
}


class Script:
    """Plays MOVES, and notes what the other plays."""

    def __init__(self):
        self.heard = ""

    def act(self, observation):
        self.move = MOVES[len(self.heard) % len(MOVES)]
        return "CD".index(self.move)

    def learn(self, reward):
        self.heard += "C" if reward >= 3 else "D"


@pytest.mark.parametrize("is_ready", [False, True])
@pytest.mark.parametrize("seat", [0, 1])
@pytest.mark.parametrize("name", REPLIES)
def test_it_replies_from_its_own_seat_and_starts_each_episode_afresh(name, seat, is_ready):
    rule, arguments, replies = REPLIES[name]
    script = Script()
    agents = [rule(2, **arguments) if is_ready else name, script][:: -1 if seat else 1]
    play(parallel_env(GAME, max_cycles=len(MOVES), **SEES), agents, rounds=2 * len(MOVES), seed=0)
    assert script.heard == 2 * replies


def test_the_policies_list_the_profiles_in_the_tables_order():
    agent = "memory_one(probabilities=[0.9, 0.2, 0.7, 0.4], first=0.6)"
    first, second = simulate(GAME, agent, 5, seed=0, **SEES).policies
    assert first[0, :, 0] == pytest.approx([0.9, 0.2, 0.7, 0.4, 0.6])
    assert second[0, :, 0] == pytest.approx([0.9, 0.7, 0.2, 0.4, 0.6])


@pytest.mark.parametrize("is_ready", [False, True])
def test_chance_replies_and_trembles_give_the_shares_of_their_markov_chain(is_ready):
    p, q, tremble = [0.9, 0.1, 0.7, 0.3], [0.6, 0.05, 0.95, 0.4], 0.2
    agents = [
        MemoryOne(2, probabilities=own, tremble=tremble)
        if is_ready
        else f"memory_one(probabilities={own}, tremble={tremble})"
        for own in (p, q)
    ]
    shares = simulate(GAME, agents, 5000, runs=40, burn_in=100, seed=0, workers=1, **SEES)
    shares = shares.frequencies.reshape(40, 4)
    chances = (1 - tremble) * np.array([p, np.take(q, [0, 2, 1, 3])]) + tremble / 2
    chain = [np.outer([a, 1 - a], [b, 1 - b]).ravel() for a, b in chances.T]
    expected = np.linalg.matrix_power(chain, 200)[0]
    assert (abs(shares.mean(axis=0) - expected) < 4 * shares.std(axis=0, ddof=1) / 40**0.5).all()


@pytest.mark.parametrize("engine", ["python", "compiled"])
@pytest.mark.parametrize(
    ("game", "agent", "observation", "message"),
    [
        (GAME, "tit_for_tat", "none", 'pass observation="last_actions"'),
        ("stag_hunt(players=3)", "tit_for_tat", "last_actions", "of a 2x2 game"),
        ("climbing", "grim_trigger", "last_actions", "needs two actions, not 3"),
        (GAME, "memory_one(probabilities=[1, 0])", "last_actions", "four chances"),
        (GAME, "memory_one(probabilities=[1, 0, 2, 0])", "last_actions", "probabilities must"),
    ],
)
def test_what_it_cannot_reply_to_is_refused(game, agent, observation, message, engine):
    with pytest.raises(ValueError, match=message):
        simulate(game, agent, 10, observation=observation, engine=engine)


@pytest.mark.frameworks
def test_match_scores_equal_axelrods():
    import axelrod

    def theirs(replies, first):
        return axelrod.MemoryOnePlayer(replies, axelrod.Action.C if first else axelrod.Action.D)

    players = {
        "tit_for_tat": axelrod.TitForTat(),
        "grim_trigger": axelrod.Grudger(),
        "win_stay_lose_shift": axelrod.WinStayLoseShift(),
    } | {
        f"memory_one(probabilities={replies}, first={first})": theirs(replies, first)
        for replies in itertools.product((0, 1), repeat=4)
        for first in (0, 1)
    }
    for pair in itertools.product(players, repeat=2):
        match = axelrod.Match([players[name].clone() for name in pair], turns=25, seed=0)
        match.play()
        ours = simulate(GAME, list(pair), 25, seed=0, engine="python", snapshots=1, **SEES)
        assert ours.mean_rewards[0] * 25 == pytest.approx(match.final_score()), pair
