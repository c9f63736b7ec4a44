from pathlib import Path

import pytest

from apla_marl import games


def test_a_version_1_catalog_file_gives_its_game_name_and_noise():
    game = games.load(Path(__file__).with_name("version_1") / "catalog.toml")
    assert game.payoff((0, 0)) == (-250.5, -250.5)
    assert (game.name, game.noise, game.noise_kind) == ("harsh penalty", 0.5, "gaussian")


def test_arguments_come_from_the_string_and_the_table(load):
    game = load('game = "minimum_effort(levels=5, noise=2)"\n[arguments]\nplayers = 2', "toml")
    assert (game.name, game.action_counts, game.noise) == ("game", (5, 5), 2)


def test_a_table_takes_noise_and_whole_numbers_as_names(load):
    game = load("payoffs = [[1, 2]]\nnoise = 1\naction_names = [[10, 20]]", "toml")
    assert (game.noise, game.noise_kind, game.action_names) == (1, "uniform", (("10", "20"),))


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ('new = 1\ngame = "chicken"\nversion = 3', "upgrade apla-marl"),
        ('game = "chicken"\nversion = true', "write version = 1"),
        ('game = "chicken"\nnosie = 1', "unknown key 'nosie'; did you mean 'noise'"),
        ('game = "chicken"\n[argument]', "did you mean 'arguments'"),
        ('game = "chicken"\ncrash = 1', "under [arguments]"),
        ('# game = 1\ngame = "stag_hnut"', "did you mean 'stag_hunt'"),
        ('\ngame = "other.toml"', "unknown game"),
        ("\ngame = 3", "catalog name in quotes"),
        ('game = "chicken"\narguments = 3', "must be a table"),
        ('game = "chicken"\n[arguments]\ncrush = 1', "did you mean 'crash'"),
        ('game = "congestion"\n[arguments]\nresources = 2\nplayers = 1', "players must be"),
        ('game = "chicken(crash=1)"\n[arguments]\ncrash = 2', "crash is given twice"),
        ('game = "chicken(noise=1)"\nnoise = 2', "noise is given twice"),
        ('game = "chicken"\nnoise = -1', "noise must be"),
        ('game = "chicken"\nnoise_kind = "gausian"', "did you mean 'gaussian'"),
        ('game = "chicken"\nname = 3', "name must be in quotes"),
        ('game = "chicken"\npayoffs = [[1]]', "only one of game and payoffs"),
        ('game = "chicken"\naction_names = []', "cannot go with game"),
        ("cells = [[1]]\n[arguments]", "cannot go with cells"),
        ('name = "x"', "it needs game"),
        ("\npayoffs = [[[1, 2]], [[3]]]", "payoffs[1][0] is [3], not a list of 2"),
        ("\npayoffs = [[1, true]]", "payoffs[0][1] is True"),
        ('\npayoffs = [[1, "2"]]', "not a finite number"),
        ("\ncells = [[1], [nan]]", "cells[1][0] is nan"),
        (f"\ncells = [[{10**400}]]", "not a finite number"),
        ("\npayoffs = [[1, 2], [3, 4]]", "2 player(s) but have 1 action axes"),
        ("\npayoffs = []", "0 player(s)"),
        ("\npayoffs = 1", "0 player(s)"),
        ('payoffs = [[1, 2]]\naction_names = [["A"]]', "of lengths (2,)"),
        ('payoffs = [[1, 2]]\naction_names = ["AB"]', "a list per player"),
        ('game = "chicken"\nnoise = 0,5', "not valid TOML"),
    ],
)
def test_a_fault_on_the_last_line_is_placed_there(fault, text, cause):
    message = fault(text, "toml")
    assert message.startswith(f"line {len(text.splitlines())}: ")
    assert cause in message
