from pathlib import Path

import numpy as np
import pytest

from apla_marl import Game, games


def shares(portrait):
    return {own["name"]: own["share"] for own in portrait["basins"]}


@pytest.mark.slow
def test_from_their_own_start_pla_goes_to_the_hare_and_apla_to_the_stag(command):
    found = command.json("portrait", "stag_hunt", "--agent", "pla", "--beside", "apla", "--seed", 0)
    pla, apla = found["portraits"]
    assert shares(apla)["(A, A)"] > 0.5 > shares(pla)["(A, A)"]
    for portrait, action in ((pla, 1), (apla, 0)):
        assert all(run["end"][0][action] > 0.9 for run in portrait["runs"][:3])
    assert "Arrows assume an aspiration" in apla["assumptions"]
    assert Path(found["figure"]).read_bytes().startswith(b"\x89PNG")


def test_basins_of_an_asymmetric_game_are_those_of_the_replicators_invariant(command):
    # Along a path, a log(x) + b log(1 - x) - c log(y) - d log(1 - y) stays the same.
    games.save(Game.from_cells([[(4, 2), (1, 1)], [(1, 1), (2, 2.5)]]), "game.toml")
    [found] = command.json("portrait", "game.toml", "--agent", "pla(tremble=0)")["portraits"]

    def depth(p, rest, gain):
        """How far below its peak one player's part is, with the sign of its side."""
        log = rest * np.log(p / rest) + (1 - rest) * np.log((1 - p) / (1 - rest))
        return -gain * log * np.sign(p - rest)

    x, y = (np.indices((400, 400)) + 0.5) / 400
    expected = (depth(x, 0.6, 2.5) + depth(y, 0.25, 4) > 0).mean()
    first = next(own for own in found["basins"] if own["profile"] == [0, 0])
    assert first["share"] == pytest.approx(expected, abs=0.01)


def test_a_symmetric_game_of_three_actions_is_drawn_in_the_simplex(command):
    names = ["$x^$", "\x1b[2J", "z"]
    games.save(Game.symmetric(1 + np.eye(3), action_names=names), "game.toml")
    arguments = ["portrait", "game.toml", "--agent", "pla", "--rounds", 1000]
    [found] = command.json(*arguments)["portraits"]
    assert list(shares(found).values()) == pytest.approx([1 / 3] * 3, abs=0.02)
    assert "\x1b" not in command(*arguments)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["climbing"], "is not symmetric"),
        (["stag_hunt(players=3)"], "is 2 x 2 x 2"),
        (["boutilier"], "Markov game"),
        (["stag_hunt", "--beside", "q_learning"], "learning automata"),
        (["rock_paper_scissors", "--agent", "pla", "--agent", "apla"], "one agent for all seats"),
    ],
)
def test_what_cannot_be_drawn_is_one_line_and_leaves_no_file(command, arguments, cause):
    assert cause in command.error("portrait", *arguments)
    assert not Path("results").exists()
