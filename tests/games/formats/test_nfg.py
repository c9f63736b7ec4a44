import itertools
import json
from pathlib import Path

import numpy as np
import pytest

from apla_marl import Game, games

GAMBIT = Path(__file__).resolve().parents[4] / "shared" / "nfg"
HEAD = 'NFG 1 R "t" { "a" "b" }\n{ 1 2 }\n'


@pytest.mark.skipif(not GAMBIT.is_dir(), reason="Gambit's own files are not beside the project")
def test_gambits_files_give_gambits_payoffs_and_equilibria():
    expected = json.loads((GAMBIT / "expected.json").read_text())
    assert expected.keys() == {path.name for path in GAMBIT.glob("*.nfg")}
    for name, facts in expected.items():
        game = games.load(GAMBIT / name)
        assert game.payoffs.tolist() == facts["payoffs"], name
        assert games.analyze(game).pure_nash == sorted(map(tuple, facts["pure_nash"])), name


@pytest.mark.parametrize("counts", [(2, 3), (2, 3, 4)])
@pytest.mark.parametrize("name", ["plain", 'a "quoted" name \\'])
@pytest.mark.parametrize("has_names", [False, True])
def test_open_spiel_reads_what_is_written(counts, name, has_names, tmp_path):
    pyspiel = pytest.importorskip("pyspiel")
    payoffs = np.random.default_rng(0).normal(size=(len(counts), *counts)) ** 15
    names = [['"', "é, {x}", "", "\n"][:count] for count in counts] if has_names else None
    games.save(Game(payoffs, name=name, action_names=names), tmp_path / "game.nfg")
    theirs = pyspiel.load_nfg_game((tmp_path / "game.nfg").read_text("utf-8"))
    for profile in itertools.product(*map(range, counts)):
        state = theirs.new_initial_state()
        state.apply_actions(list(profile))
        assert state.returns() == payoffs[:, *profile].tolist()


def test_the_first_players_action_varies_fastest(load):
    game = load('NFG 1 D "" {"a" "b" "c"} {2 1 2} 1 2 3, 4 5 6, 7 8 9, 10 11 12', "nfg")
    assert game.payoff((1, 0, 0)) == (4, 5, 6)
    assert game.payoff((0, 0, 1)) == (7, 8, 9)
    assert (game.name, game.action_names[0]) == ("game", ("0", "1"))


def test_outcome_zero_pays_nothing(load):
    assert load(HEAD + '{ { "" 1/3, 2 } } 0 1', "nfg").payoffs.tolist() == [[[0, 1 / 3]], [[0, 2]]]


def test_names_may_repeat_be_empty_or_hold_quotes(load):
    game = load(r'NFG 1 R "5%41 \"x\"" {""} {{"" "a" "a" "\"}" "b\c"}} 1 2 3 4 5', "nfg")
    assert game.action_names == (("", "a", "a", '"}', "b\\c"),)
    assert game.name == '5%41 "x"'


@pytest.mark.parametrize(
    ("text", "line", "cause"),
    [
        ('EFG 2 R "t"', 1, "expected 'NFG'"),
        ('NFG 2 R "t"', 1, "version 1"),
        ('NFG 1 R\n"t { }', 2, "never closed"),
        ('NFG 1 R "t" { } { }', 1, "the players"),
        ('NFG 1 R "t" { "a" "b" }\n{ 2 }\n1 2', 2, "number of actions"),
        ('NFG 1 R "t" { "a" }\n{ 0 }', 2, "number of actions"),
        ('NFG 1 R "t" { "a" }\n{ 1 1 } 1', 2, "actions of 1 player"),
        ('NFG 1 R ""\n{ "player_0 (actions: A)" }\n{ 2 } 1 2', 2, "the player's 2 actions"),
        (HEAD + "1 2\n3\n\n", 4, "needs 4 payoffs (2 profiles for 2 players), but has 3"),
        (HEAD + "1 2\n3 4\n5", 5, "'5' follows them"),
        (HEAD + "1,5 2\n3 4", 4, "needs 4 payoffs"),
        (HEAD + "1 nan\n3 4", 3, "'nan' is not a number"),
        (HEAD + "1 1_0\n3 4", 3, "'1_0' is not a number"),
        (HEAD + "1 2\n3/0 4", 4, "divides by zero"),
        (HEAD + "1 2\n1e999999999 4", 4, "too large"),
        (HEAD + f"1 2\n{'9' * 400}/1 4", 4, "too large"),
        (HEAD + "1 2\n1e999999999/3 4", 4, "not a number"),
        (HEAD + '{\n{ "" 1 }\n} 1 1', 4, "2 payoffs in this outcome"),
        (HEAD + '{\n{ "" 1 2 3 }\n} 1 1', 4, "after this outcome's 2 payoffs"),
        (HEAD + '{ { "" 1 2 } }\n1 2', 4, "from 0 to 1, found '2'"),
        (HEAD + '{ { "" 1 2 } }\n1 -1', 4, "found '-1'"),
        (HEAD + '{ { "" 1 2 } }\n1 1\n1', 5, "the end of the file after 2"),
    ],
)
def test_a_fault_is_given_with_its_line_and_cause(fault, text, line, cause):
    message = fault(text, "nfg")
    assert message.startswith(f"line {line}: ")
    assert cause in message
