from pathlib import Path

import pytest

from apla_marl import games, simulate

GAME = """
start = "street"
[states.lost]
game = "climbing_stochastic"
next = "end"
[states.street]
name = "\\u001b[2J"
cells = [[[4, 0], [0, 2], [0, 0]]]
next = [["street", { street = 0.25, end = 0.75 }, "end"]]
"""


def test_analyze_prints_a_markov_game_as_it_was_read(command):
    Path("game.toml").write_text(GAME)
    text = command("analyze", "game.toml", "--discount", 0.5)
    phrases = [
        "2 states; episodes start in state 1",
        "State 0 (lost): 3 x 3 actions; a lottery",
        "0 4, 0 -> 1 0, 2 * -> 1 (0.25), end (0.75) 0, 0 -> end",
        "can end: 1 States that cannot be reached: 0 Team game: no",
        f"discount 0.5, as a mean over the players: 4 at best, {24 / 19:.6g} by chance",
    ]
    assert [phrase for phrase in phrases if phrase not in text] == []
    assert "\x1b" not in text


def test_analyze_gives_programs_the_same_facts(command):
    found = command.json("analyze", "overgeneralization_3")
    assert (found["is_team"], found["ending_states"], found["discount"]) == (True, [1, 2], 0.9)
    assert (found["optimal_value"], found["chance_value"]) == pytest.approx((4.5, 0.9))
    assert found["stages"][1]["pure_nash"] == [[0, 0], [1, 1]]
    assert found["transitions"][0][2][2] == [0, 0.4, 0.6, 0]
    assert command.json("analyze", "climbing_stochastic")["is_lottery"]


def test_list_says_which_games_are_markov_games(command):
    for name, entry in command.json("list")["games"].items():
        assert ("Markov" in entry["summary"]) == isinstance(games.make(name), games.MarkovGame)


def test_run_prints_each_states_policy_in_that_states_words(command):
    state = "action_names = [{}]\ncommon = {}\nnext = {}\n"
    first, second = state.format(["a", "b"], [0, 1], 1), state.format([*"xyz"], [0, 0, 1], 0)
    Path("game.toml").write_text(f"[states.0]\n{first}[states.1]\n{second}")
    agent = "q_learning(discount=0.5)"
    text = command("run", "game.toml", "--agent", agent, "--rounds", 2000, "--seed", 0)
    assert " 0 b " in text
    assert " 1 z " in text
    assert "usual action" not in text


@pytest.mark.parametrize(
    ("game", "observation"), [("overgeneralization_3", "none"), ("chicken", "last_actions")]
)
def test_run_gives_the_policies_that_simulate_gives(command, game, observation):
    agent = "q_learning(discount=0.9)"
    arguments = ["--agent", agent, "--rounds", 500, "--seed", 1, "--observation", observation]
    expected = simulate(game, agent, 500, seed=1, observation=observation).policies
    assert command.json("run", game, *arguments)["policies"] == [own.tolist() for own in expected]
