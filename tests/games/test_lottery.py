import pickle
from collections import Counter

import numpy as np
import pytest

from apla_marl import Game, games, parallel_env

TABLE = np.arange(72.0).reshape(3, 2, 3, 4)
A, B, C = (Game(TABLE + shift) for shift in (0, 100, 1000))


def drawn(game, rounds):
    env = parallel_env(game, max_cycles=rounds)
    env.reset(seed=0)
    actions = dict(zip(env.agents, (1, 0, 2), strict=True))
    return np.array([list(env.step(actions)[1].values()) for _ in range(rounds)])


@pytest.mark.parametrize(
    ("game", "chances"),
    [
        (Game.lottery([A, B, C]), {0: 1 / 3, 100: 1 / 3, 1000: 1 / 3}),
        (Game.lottery([A, B, C], [0.1, 0, 0.9]), {0: 0.1, 1000: 0.9}),
        (
            Game.lottery([Game.lottery([A, B], [0.25, 0.75]), C], [0.8, 0.2]),
            {0: 0.2, 100: 0.6, 1000: 0.2},
        ),
    ],
)
def test_all_players_get_one_outcome_as_often_as_its_chance_says(game, chances):
    shifts = drawn(game, n := 5000) - TABLE[:, 1, 0, 2]
    assert (shifts == shifts[:, :1]).all()
    counts = Counter(shifts[:, 0])
    assert counts.keys() == chances.keys()
    for shift, p in chances.items():
        assert abs(counts[shift] / n - p) < 4 * np.sqrt(p * (1 - p) / n)
    np.testing.assert_allclose(game.payoffs, TABLE + sum(s * p for s, p in chances.items()))
    assert game._reward_bounds().tolist() == [[24 * i, 1023 + 24 * i] for i in range(3)]


def test_a_payoff_that_is_the_same_in_all_outcomes_stays_exact():
    game = Game.lottery([Game([[0.1, other]]) for other in range(7)])
    assert game.payoff((0,)) == (0.1,)


def test_a_pickled_lottery_draws_alike_and_stays_read_only():
    game = Game.lottery([A, B], [0.3, 0.7], name="x").with_noise(0.5)
    back = pickle.loads(pickle.dumps(game))
    assert np.array_equal(drawn(back, 50), drawn(game, 50))
    assert (back.name, back.payoffs.flags.writeable) == ("x", False)


def test_a_lottery_keeps_its_games_noise_and_names():
    parts = Game(np.zeros((2, 2, 2))), games.make("chicken")
    game = Game.lottery([part.with_noise(2, "gaussian") for part in parts])
    assert (game.noise, game.noise_kind) == (2, "gaussian")
    assert game.action_names[0] == ("swerve", "straight")


@pytest.mark.parametrize(
    ("chances", "cause"),
    [
        ([0.5, 0.4], "adds up to 0.9"),
        ([1.5, -0.5], "0 or more"),
        ([np.nan, 1], "adds up to nan"),
        ([np.inf, -np.inf], "adds up to nan"),
        ([1], r"shape \(2,\)"),
        (["0.5", "0.5"], "must be numbers"),
        (np.array(["0.5", 0.5], object), "must be numbers"),
        ([10**400, 0], "must be numbers"),
        ([0.5j, 0.5], "must be numbers"),
        (np.ma.array([0.5, 0.5], mask=[True, False]), "must be numbers"),
    ],
)
@pytest.mark.filterwarnings("error")
def test_bad_chances_are_refused(chances, cause):
    with pytest.raises(ValueError, match=cause):
        Game.lottery([A, B], chances)


@pytest.mark.parametrize(
    ("parts", "cause"),
    [
        ([], "list of Game objects"),
        (["chicken"], "list of Game objects"),
        ([games.make("boutilier")], "list of Game objects"),
        ([A, games.make("chicken")], "game 1 of the lottery has the action counts"),
        ([A, B.with_noise(1)], "same noise"),
        ([Game([[1, 2]], action_names=[n]) for n in (["a", "b"], ["b", "a"])], "same order"),
        ([games.make("stag_hunt", players=20)] * 2, r"limit is 2\*\*25"),
    ],
)
def test_games_that_do_not_go_together_are_refused(parts, cause):
    with pytest.raises(ValueError, match=cause):
        Game.lottery(parts)


def test_the_analysis_is_of_the_mean_and_says_so():
    analysis = games.analyze("climbing_stochastic")
    assert analysis.pure_nash == [(0, 0), (1, 1)]
    assert (analysis.is_lottery, games.analyze("climbing").is_lottery) == (True, False)
    assert "the mean of" in repr(analysis)
