import copy
import itertools
import pickle
import tracemalloc
from fractions import Fraction

import numpy as np
import pytest
from scipy import stats

from apla_marl import Game, games
from apla_marl.games._noise import draw_noise

COUNTS = (2, 3, 4)
PROFILES = list(itertools.product(*map(range, COUNTS)))


def digits(profile):
    """Payoffs that spell out the player and the profile, so that no mix-up of axes can hide."""
    return tuple(1000.0 * i + 100 * profile[0] + 10 * profile[1] + profile[2] for i in range(3))


CELLS = np.reshape([digits(profile) for profile in PROFILES], (*COUNTS, 3))
WAYS = {
    "table": lambda: Game([CELLS[..., player] for player in range(3)]),
    "fortran table": lambda: Game(np.asfortranarray(np.moveaxis(CELLS, -1, 0))),
    "cells": lambda: Game.from_cells(CELLS.tolist()),
    "function": lambda: Game.from_function(lambda profile: digits(profile), COUNTS),
}
COPIES = [lambda game: game, copy.copy, copy.deepcopy, lambda g: pickle.loads(pickle.dumps(g))]


@pytest.mark.parametrize("way", WAYS)
@pytest.mark.parametrize("copied", COPIES)
def test_every_way_to_make_or_copy_a_game_has_one_axis_order(way, copied):
    game = copied(WAYS[way]())
    assert (game.num_players, game.action_counts) == (3, COUNTS)
    for profile in PROFILES:
        assert game.payoff(profile) == tuple(game.payoffs[:, *profile]) == digits(profile)


@pytest.mark.parametrize("make", [*WAYS.values(), lambda: games.make("stag_hunt")])
@pytest.mark.parametrize("copied", COPIES)
def test_payoffs_cannot_be_changed(make, copied):
    game = copied(make())
    with pytest.raises(ValueError, match="read-only"):
        game.payoffs[0] = 0
    with pytest.raises(ValueError, match="WRITEABLE"):
        game.payoffs.flags.writeable = True
    assert game.payoffs is not game.payoffs  # So reshaping one in place harms no other.


@pytest.mark.parametrize("field", ["name", "payoffs", "noise", "action_names", "anything"])
def test_attributes_cannot_be_set(field):
    with pytest.raises(AttributeError):
        setattr(Game([[1]]), field, 1)


def test_a_game_does_not_follow_changes_to_its_inputs():
    payoffs, names = np.ones((1, 2)), [["A", "B"]]
    game = Game(payoffs, action_names=names)
    payoffs[0, 0], names[0][0] = 9, "changed"
    assert (game.payoff([0]), game.action_names) == ((1,), (("A", "B"),))


def test_a_pickle_keeps_names_and_noise_and_leaves_out_a_rules_table():
    game = games.make("stag_hunt(players=10)").with_noise(0.5, "gaussian")
    size = game.payoffs.nbytes
    assert len(pickle.dumps(game)) < size / 20
    back = pickle.loads(pickle.dumps(game))
    assert (back.name, back.action_names) == (game.name, game.action_names)
    assert (back.noise, back.noise_kind) == (0.5, "gaussian")


def test_any_real_numbers_serve_and_payoffs_are_python_floats():
    game = Game([[Fraction(1, 4), np.float32(2), 10**30]])
    assert game.payoffs.tolist() == [[0.25, 2, 1e30]]
    assert type(game.payoff(np.array([1]))[0]) is float


@pytest.mark.parametrize(
    ("payoffs", "cause"),
    [
        ([], "0 player"),
        (None, "0 player"),
        ([[1, 2], [3, 4]], "2 player.* 1 action axes"),
        (np.zeros((3, 3, 2)), "from_cells"),
        ([[]], "at least one action"),
        ([[[1, 2]], [[3]]], "ragged"),
        ([["1", "2"]], "real numbers"),
        ([[Fraction(1), "2"]], "real numbers"),
        ([[1j]], "real numbers"),
        ([[10**400]], "real numbers"),
        ([[1, None]], "numbers"),
        (np.ma.masked_equal([[1, 2]], 2), "masked"),
        ([[[1, 2]], [[3, np.nan]]], r"player 1's payoff at \(0, 1\) is nan"),
    ],
)
def test_bad_payoffs_are_refused(payoffs, cause):
    with pytest.raises(ValueError, match=cause):
        Game(payoffs)


@pytest.mark.parametrize("names", [["AB"], [["A"]], [["A", "B"], ["C"]], 3, [{"A", "B"}]])
def test_bad_action_names_are_refused(names):
    with pytest.raises(ValueError, match="action_names"):
        Game([[1, 2]], action_names=names)


@pytest.mark.parametrize("profile", [(0, 0), (0,) * 4, (-1, 0, 0), (2, 0, 0), (0.0, 0, 0), 0])
def test_a_bad_profile_is_refused(profile):
    with pytest.raises(ValueError, match="one integer action per player"):
        WAYS["table"]().payoff(profile)


@pytest.mark.parametrize("profile", [{0: 1, 1: 1}, {1, 0}])
def test_a_profile_without_an_order_is_refused(profile):
    with pytest.raises(ValueError, match="one integer action per player"):
        games.make("stag_hunt").payoff(profile)


@pytest.mark.parametrize("returned", [1, [1], [1, np.nan], ["1", "2"], {0: 1, 1: 2}, None])
def test_a_payoff_function_must_return_a_number_per_player(returned):
    with pytest.raises(ValueError, match="2 finite numbers"):
        Game.from_function(lambda _: returned, [2, 2]).payoff((0, 0))


@pytest.mark.parametrize("counts", [2, [], [0], [2.5], [True], {2, 3}])
def test_bad_action_counts_are_refused(counts):
    with pytest.raises(ValueError, match=r"action_counts|number of players"):
        Game.from_function(list, counts)


@pytest.mark.parametrize(
    "make",
    [
        lambda: Game(np.broadcast_to(0.0, (2, 4097, 4096))),
        lambda: Game([[[0] * 10_000] * 10_000] * 2),
        lambda: Game.from_function(list, range(1, 10**9)),
        lambda: Game.from_function(list, [2**30]),
        lambda: Game.from_function(list, [2] * 100).payoffs,
        lambda: games.make("stag_hunt", players=1_000_001),
        lambda: games.make("network_formation", players=10_001, neighbors="ring"),
        lambda: games.make("stag_hunt", players=21).payoffs,
        lambda: games.make("network_formation", players=10_000),
        lambda: games.make("random", players=30),
        lambda: games.analyze("congestion(players=100)"),
    ],
)
def test_a_size_past_a_limit_is_refused_before_it_is_allocated(make):
    tracemalloc.start()
    try:
        with pytest.raises(ValueError, match=r"2\*\*2[45]|10,000|1,000,000|at most 16"):
            make()
        assert tracemalloc.get_traced_memory()[1] < 2**22
    finally:
        tracemalloc.stop()


def test_noise_makes_a_new_game_and_replaces_the_old_noise():
    plain = games.make("chicken")
    noisy = plain.with_noise(2, "gaussian")
    assert (plain.noise, noisy.noise, noisy.with_noise(0).noise) == (0, 2, 0)
    assert noisy.payoff((0, 1)) == plain.payoff((0, 1))


@pytest.mark.parametrize("arguments", [(-1,), (np.nan,), ("1",), (True,), (1, "normal")])
def test_bad_noise_is_refused(arguments):
    with pytest.raises(ValueError, match="noise"):
        Game([[1]]).with_noise(*arguments)


@pytest.mark.parametrize(
    ("gaussian", "law"), [(False, stats.uniform(-3, 6)), (True, stats.norm(0, 3))]
)
def test_noise_follows_its_law(gaussian, law):
    rng = np.random.default_rng(0)
    draws = [draw_noise(3.0, gaussian, rng) for _ in range(20_000)]
    assert stats.kstest(draws, law.cdf).pvalue > 0.001


def test_make_joins_a_string_with_keywords():
    game = games.make("stag_hunt(players=5)", noise=0.5)
    assert (game.num_players, game.noise) == (5, 0.5)
    assert games.make(game.name).name == game.name == "stag_hunt(players=5, noise=0.5)"
    assert games.make(game) is game
    assert games.make(game, noise_kind="gaussian").noise == 0.5


@pytest.mark.parametrize(
    ("game", "arguments", "cause"),
    [
        ("stag_hnut", {}, "did you mean 'stag_hunt'"),
        ("stag_hunt(player=3)", {}, "did you mean 'players'"),
        ("stag_hunt(players=3)", {"players": 4}, "give it once"),
        ("stag_hunt(noise=0.5", {}, "key=value"),
        ("absent.csv", {}, "no such file"),
        (Game([[1]]), {"players": 3}, "only noise"),
        ([[1, 2]], {}, r"Game\(\.\.\.\)"),
    ],
)
def test_make_says_what_is_wrong(game, arguments, cause):
    with pytest.raises(ValueError, match=cause):
        games.make(game, **arguments)


@pytest.mark.parametrize(
    ("given", "noise", "name"),
    [
        ("stag_hunt", (2,), "stag_hunt(noise=2.0)"),
        ("stag_hunt(noise=0.5, players=3)", (0,), "stag_hunt(players=3)"),
        ("climbing(noise=1)", (3, "gaussian"), "climbing(noise=3.0, noise_kind='gaussian')"),
        (Game([[1, 2]], name="mine (new)"), (1,), "mine (new)"),
    ],
)
def test_a_name_never_states_a_noise_that_the_game_no_longer_has(given, noise, name):
    assert games.make(given).with_noise(*noise).name == name


def test_analysis_follows_a_value_that_the_payoff_function_reads():
    cost = [0]
    game = Game.from_function(lambda profile: [(1 - cost[0]) * a for a in profile], (2, 2))
    assert games.analyze(game).pure_nash == [(1, 1)]
    cost[0] = 3
    assert games.analyze(game).pure_nash == [(0, 0)]


@pytest.mark.parametrize("seed", range(20))
def test_a_function_that_is_seldom_random_has_no_table(seed):
    rng = np.random.default_rng(seed)
    game = Game.from_function(lambda profile: [float(rng.random() > 0.05)] * 2, (2, 2))
    with pytest.raises(ValueError, match="different rewards for the same profile"):
        games.analyze(game)
