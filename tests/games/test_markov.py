import copy
import itertools
import pickle
import tracemalloc

import numpy as np
import pytest

from apla_marl import Game, MarkovGame, games

COUNTS = [(2, 3, 1), (1, 2, 2), (3, 1, 2)]


def random_game(seed, counts=COUNTS):
    rng = np.random.default_rng(seed)
    stages = [Game(rng.normal(size=(len(own), *own))) for own in counts]
    moves = [rng.dirichlet(np.full(len(counts) + 1, 0.3), own) for own in counts]
    return MarkovGame(stages, moves, start=seed % len(counts))


def iterated(game, combine, discount):
    """Each state's value, from backing up one profile at a time."""
    values = np.zeros((game.num_states + 1, game.num_players))
    for _ in range(int(np.log(1e-13) / np.log(discount)) if discount else 1):
        for state, stage in enumerate(game.stages):
            worths = {
                profile: stage.payoff(profile)
                + discount * game.transitions[state][profile] @ values
                for profile in np.ndindex(stage.action_counts)
            }
            values[state] = combine(state, worths)
    return values[game.start]


@pytest.mark.parametrize("discount", [0, 0.5, 0.9])
@pytest.mark.parametrize("seed", range(3))
def test_the_optimal_value_is_that_of_value_iteration(seed, discount):
    game = random_game(seed)
    best = iterated(game, lambda _, worths: max(worths.values(), key=sum), discount)
    assert game.optimal_value(discount) == pytest.approx(best.mean(), abs=1e-10)


@pytest.mark.parametrize("seed", range(3))
def test_the_optimal_value_is_that_of_the_best_of_all_pure_policies(seed):
    game, found = random_game(seed), []
    for plan in itertools.product(*map(np.ndindex, COUNTS)):
        rewards = [np.mean(game.stages[s].payoff(own)) for s, own in enumerate(plan)]
        moves = np.array([game.transitions[s][own][:-1] for s, own in enumerate(plan)])
        found.append((np.linalg.inv(np.eye(3) - 0.999 * moves) @ rewards)[game.start])
    assert game.optimal_value(0.999) == pytest.approx(max(found), rel=1e-10)


@pytest.mark.parametrize("seed", range(3))
def test_each_players_value_is_that_of_iterated_expectations(seed):
    game, rng = random_game(seed), np.random.default_rng(seed)
    policies = [np.zeros((3, count)) for count in game.action_counts]
    for state, player in np.ndindex(3, 3):
        count = COUNTS[state][player]
        policies[player][state, :count] = rng.dirichlet(np.ones(count))

    def expected(state, worths):
        return sum(
            np.prod([policies[i][state, a] for i, a in enumerate(profile)]) * worth
            for profile, worth in worths.items()
        )

    np.testing.assert_allclose(game.value(policies, 0.8), iterated(game, expected, 0.8), atol=1e-10)


def test_the_value_by_chance_uses_only_each_states_actions():
    game = random_game(1)
    uniform = iterated(game, lambda _, worths: np.mean(list(worths.values()), axis=0), 0.5)
    analysis = games.analyze(game, discount=0.5)
    assert analysis.chance_value == pytest.approx(uniform.mean(), abs=1e-10)
    assert analysis.optimal_value == game.optimal_value(0.5)
    assert not analysis.is_team


def test_the_analysis_finds_where_play_can_go_and_end():
    stage, to = games.make("chicken"), np.eye(5)
    moves = [to[[[4, 4], [4, 4]]], to[[[1, 1], [1, 3]]], to[[[1, 1], [1, 1]]], to[[[3, 4], [1, 1]]]]
    analysis = games.analyze(MarkovGame([stage] * 4, moves, start=1))
    assert (analysis.reachable_states, analysis.ending_states) == ([1, 3], [3])
    assert (analysis.discount, analysis.stages[2].pure_nash) == (0.9, [(0, 1), (1, 0)])


@pytest.mark.parametrize(
    ("owner", "name"),
    [(games.analyze, "pure_nash"), (games.analyze, "is_coordination"), (games.make, "payoffs")],
)
def test_what_only_a_stage_has_says_where_to_find_it(owner, name):
    with pytest.raises(ValueError, match=rf"use .stages\[state\].{name}"):
        getattr(owner("boutilier"), name)
    assert not hasattr(owner("boutilier"), name)


RNG = np.random.default_rng(0)
STAGES, MOVES = random_game(0).stages, random_game(0).transitions


def but(items, state, item):
    return [item if place == state else own for place, own in enumerate(items)]


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (([], []), "a Game per state"),
        ((but(STAGES, 1, "chicken"), MOVES), "state 1 must be a Game"),
        ((but(STAGES, 2, games.make("chicken")), MOVES), "state 2 has 2 players"),
        (
            (but(STAGES, 1, Game.from_function(lambda _: RNG.random(3), COUNTS[1])), MOVES),
            "state 1: the payoff function gives different rewards",
        ),
        ((STAGES, MOVES[:2]), "each of the 3 states"),
        ((STAGES, np.array(1.0)), "each of the 3 states"),
        ((STAGES, dict(enumerate(MOVES, 1))), "each of the 3 states"),
        ((STAGES, but(MOVES, 1, MOVES[1][..., :-1])), r"state 1 must have the shape \(1, 2, 2, 4"),
        ((STAGES, but(MOVES, 2, MOVES[2] * 0.9)), r"state 2 at \(0, 0, 0\) .* adds up to 0.9"),
        ((STAGES, but(MOVES, 2, MOVES[2] * np.nan)), "state 2 at"),
        ((STAGES, but(MOVES, 0, [[1], [1, 0]])), "state 0 must be numbers"),
        ((STAGES, MOVES, 3), "start must be a whole number from 0 to 2"),
        ((STAGES, MOVES, 0, 5), "name must be"),
    ],
)
def test_a_bad_definition_is_refused_naming_the_state(arguments, cause):
    with pytest.raises(ValueError, match=cause):
        MarkovGame(*arguments)


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda game: game.optimal_value(1), "discount must be"),
        (lambda game: games.analyze(game, discount=-1), "discount must be"),
        (lambda game: games.analyze(game.stages[0], discount=0.9), "is for a Markov game"),
        (lambda game: game.value([np.eye(3)], 0.9), "each of the 2 players"),
        (lambda game: game.value([np.eye(3)[None]] * 2, 0.9), "for one run"),
        (lambda game: game.value([np.eye(3)] * 2, 0.9), "that state 2 does not have"),
    ],
)
def test_a_bad_question_is_refused(call, cause):
    with pytest.raises(ValueError, match=cause):
        call(games.make("overgeneralization_3"))


@pytest.mark.parametrize(
    ("stages", "moves", "cause"),
    [
        ([games.make("chicken")] * 10_000, [None] * 10_000, "with state 838 the game passes"),
        ([games.make("stag_hunt", players=100)], [None], "with state 0 the game passes"),
        ([games.make("chicken")], [np.broadcast_to(0.5, (9999, 9999, 2))], "must have the shape"),
    ],
)
def test_what_is_too_large_is_refused_before_it_is_allocated(stages, moves, cause):
    tracemalloc.start()
    try:
        with pytest.raises(ValueError, match=cause):
            MarkovGame(stages, moves)
        assert tracemalloc.get_traced_memory()[1] < 2**20
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize(
    "clone", [copy.copy, copy.deepcopy, lambda g: pickle.loads(pickle.dumps(g))]
)
def test_a_game_and_its_copies_cannot_be_changed(clone):
    stages, moves = list(STAGES), [own.copy() for own in MOVES]
    game = clone(MarkovGame(stages, moves, 2, "x"))
    stages.clear()
    moves[0][:] = 0
    assert (game.name, game.start, game.action_counts) == ("x", 2, (3, 3, 2))
    assert game.optimal_value(0.9) == MarkovGame(STAGES, MOVES, 2).optimal_value(0.9)
    with pytest.raises(ValueError, match="WRITEABLE"):
        game.transitions[0].flags.writeable = True
    for name in ("name", "start", "stages", "transitions", "action_counts", "is_team"):
        with pytest.raises(AttributeError):
            setattr(game, name, None)


def test_a_function_stage_is_fixed_when_the_game_is_made():
    pay = [1]
    game = MarkovGame([Game.from_function(lambda _: pay, [1])], [[[1, 0]]])
    pay[0] = 5
    assert game.optimal_value(0.5) == 2


def test_the_name_follows_the_noise_even_after_pickling():
    game = pickle.loads(pickle.dumps(games.make("gradient_2")))
    noisy = game.with_noise(0.5)
    assert (noisy.name, noisy.with_noise(0).name) == ("gradient_2(noise=0.5)", "gradient_2")
    assert (noisy.stages[5].noise, game.stages[5].noise) == (0.5, 0)


def test_one_states_noise_is_not_spread_to_the_others():
    game = MarkovGame(but(STAGES, 1, STAGES[1].with_noise(2)), MOVES)
    with pytest.raises(ValueError, match="differ in noise; give noise too"):
        games.make(game, noise_kind="gaussian")
    assert [stage.noise for stage in games.make(game, noise=1).stages] == [1, 1, 1]
