import functools
import itertools

import numpy as np
import pytest
from pandas.testing import assert_frame_equal

from apla_marl import APLA, Game, compare, simulate, summarize

pytestmark = pytest.mark.filterwarnings("ignore:cells differ in what was adapted")
SPAN = {"rounds": 400, "runs": 3, "seed": 1}
MEASURES = ["welfare", "nash_share", "payoff_dominant_share", "settling_round"]
LOPSIDED = Game.from_cells([[(1, 10), (2, 20)], [(3, 30), (4, 40)]], name="lopsided")


class Scripted:
    """Plays 1 in the rounds listed, counted from 1, and otherwise 0."""

    def __init__(self, action_space=None, seed=None, ones=()):
        self.round, self.ones = 0, set(ones)

    def act(self, observation=None):
        self.round += 1
        return int(self.round in self.ones)

    def learn(self, reward):
        pass


def test_rows_come_by_game_then_agent_then_run():
    games, agents = ["stag_hunt", "climbing"], ["q_learning", "apla"]
    rows = compare(games, agents, **SPAN)
    about = ["adapted", "rounds", "burn_in", "observation", "engine", "seed", "cell_seed"]
    assert list(rows) == ["game", "agent", "run", *MEASURES, "exploitability", *about]
    order = list(zip(rows.game, rows.agent, rows.run, strict=True))
    assert order == list(itertools.product(games, agents, range(3)))
    assert rows.adapted.tolist() == [""] * 9 + ["reward_range='auto'"] * 3
    assert rows.cell_seed.nunique() == 4


@pytest.mark.parametrize(
    ("agent", "rounds", "runs", "engine"),
    [
        ("q_learning", 400, 3, "compiled"),
        ("apla", 400, 8, "lanes"),
        ("apla(step_size=0.1, tremble=0.001)", 100_000, 3, "jump"),
    ],
)
def test_rows_equal_simulate_with_the_cell_seed(agent, rounds, runs, engine):
    rows = compare("stag_hunt", agent, rounds=rounds, runs=runs, seed=1)
    span = {"runs": runs, "burn_in": rounds * 9 // 10, "snapshots": min(rounds // 20, 200)}
    result = simulate("stag_hunt", agent, rounds, seed=rows.cell_seed[0], **span)
    shares = result.frequencies
    assert set(rows.engine) == {engine}
    assert rows.welfare.tolist() == result.mean_rewards.mean(axis=1).tolist()
    assert rows.payoff_dominant_share.tolist() == shares[:, 0, 0].tolist()
    assert rows.nash_share.tolist() == pytest.approx(shares[:, 0, 0] + shares[:, 1, 1])


def test_a_cell_keeps_its_rows_whatever_else_is_compared():
    alone = compare("stag_hunt", "apla", **SPAN)
    among = compare(["chicken", "stag_hunt"], ["pla", "apla"], **SPAN | {"runs": 5})
    assert_frame_equal(among.iloc[15:18].reset_index(drop=True), alone)


def test_a_drawn_seed_is_recorded_and_repeats_the_rows():
    first, second = (compare("stag_hunt", "apla", **SPAN | {"seed": None}) for _ in range(2))
    assert first.cell_seed[0] != second.cell_seed[0]
    assert_frame_equal(compare("stag_hunt", "apla", **SPAN | {"seed": first.seed[0]}), first)


@pytest.mark.parametrize("runs", [2, 32])
def test_workers_change_nothing(runs):
    games, agents = ["stag_hunt(noise=0.5)", "chicken"], ["apla", "q_learning"]
    one, many = (compare(games, agents, workers=n, **SPAN | {"runs": runs}) for n in (1, 5))
    assert_frame_equal(one, many, check_exact=True)


def test_cross_play_puts_each_agent_in_both_seats():
    agents = {"up": "fixed(action=0)", "down": "fixed(action=1)"}
    rows = compare(LOPSIDED, agents, cross_play=True, **SPAN | {"runs": 1})
    columns = ["agent", "first_agent", "second_agent", "first_reward", "second_reward", "welfare"]
    assert rows[columns].to_numpy().tolist() == [
        ["up", "up", "up", 1, 10, 5.5],
        ["up vs down", "up", "down", 2, 20, 11],
        ["down vs up", "down", "up", 3, 30, 16.5],
        ["down", "down", "down", 4, 40, 22],
    ]
    assert rows.nash_share.tolist() == [0, 0, 0, 1]


def test_in_cross_play_the_second_agent_fills_all_other_seats():
    game = Game.from_function(lambda a: [a[0], 10 * a[1], 100 * a[2]], [2, 2, 2])
    agents = [Scripted, functools.partial(Scripted, ones=range(401))]
    rows = compare(game, agents, cross_play=True, **SPAN | {"runs": 1})
    assert rows.first_reward.tolist() == [0, 0, 1, 1]
    assert rows.second_reward.tolist() == [0, 55, 0, 55]


def test_a_class_a_factory_and_a_ready_agent_play_beside_ours(guesser):
    def hare(action_space, seed):
        return guesser(action_space, seed, bias=1.0)

    ready = guesser(None, seed=0, bias=0.2)
    state = ready.rng.getstate()
    rows = compare("stag_hunt", [guesser, hare, ready, "fixed"], burn_in=0, **SPAN)
    cells = dict(list(rows.groupby("agent", sort=False)))
    assert list(cells) == ["Guesser", "hare", "Guesser #2", "fixed"]
    assert set(cells["hare"].welfare) == {4}
    assert set(cells["fixed"].welfare) == {5}
    for label, share in (("Guesser", 0.5**2), ("Guesser #2", 0.8**2)):
        assert cells[label].welfare.nunique() == 3
        error = np.sqrt(share * (1 - share) / 1200)
        assert cells[label].payoff_dominant_share.mean() == pytest.approx(share, abs=4 * error)
    assert ready.rng.getstate() == state


def test_a_trained_agent_is_not_taken_for_a_new_one():
    trained = APLA(2, step_size=0.05, seed=0)
    for _ in range(200):
        trained.learn(4.0, action=1)
    agents = [APLA(2, step_size=0.05), trained]
    rows = compare("stag_hunt", agents, rounds=10, runs=3, seed=1, burn_in=0)
    assert rows.cell_seed.nunique() == 2
    assert rows.welfare[3:].tolist() == [4, 4, 4]


def test_a_game_from_a_function_is_analysed_like_its_table():
    game = Game.from_function(LOPSIDED.payoff, [2, 2])
    rows = compare(game, ["fixed(action=0)", "fixed(action=1)"], **SPAN | {"runs": 1})
    assert rows[MEASURES[:3]].to_numpy().tolist() == [[5.5, 0, 0], [22, 1, 1]]


def test_games_that_differ_only_in_a_generator_are_different_cells():
    def drawn_as_needed(seed):
        rng, table = np.random.default_rng(seed), {}
        return Game.from_function(lambda profile: table.setdefault(profile, rng.random(2)), [2, 2])

    games = [drawn_as_needed(1), drawn_as_needed(2)]
    rows = compare(games, Scripted, **SPAN | {"runs": 1})
    assert rows.welfare.tolist() == pytest.approx([np.mean(game.payoff((0, 0))) for game in games])


@pytest.mark.parametrize(
    "game",
    [
        "matching_pennies",
        "stag_hunt(players=17)",
        Game.from_function(lambda _, rng=np.random.default_rng(0): rng.random(2), [2, 2]),  # noqa: B008
    ],
    ids=["no pure equilibrium", "too large", "random payoffs"],
)
def test_measures_that_a_game_lacks_are_missing_and_not_zero(game):
    rows = compare(game, Scripted, rounds=40, runs=2, seed=1)
    assert rows[["nash_share", "payoff_dominant_share"]].isna().all(axis=None)
    assert rows.welfare.notna().all()
    assert summarize(rows).filter(regex="nash|dominant").isna().all(axis=None)


@pytest.mark.parametrize(("burn_in", "share"), [(None, 30 / 40), (0, 390 / 400), (370, 1)])
def test_measures_are_of_the_rounds_after_the_burn_in(burn_in, share):
    rows = compare("stag_hunt", Scripted(ones=range(361, 371)), burn_in=burn_in, **SPAN)
    assert rows.payoff_dominant_share[0] == share
    assert rows.welfare[0] == pytest.approx(4 + share)


@pytest.mark.parametrize(
    ("ones", "expected"),
    [
        ((), 20),
        (range(101, 1001), 120),
        (range(501, 506), 20),  # Five rounds in twenty are tolerated.
        (range(501, 507), 540),
        (range(901, 1001), 920),
        (range(921, 1001), np.nan),  # Less than the last tenth.
        (range(0, 1001, 2), np.nan),
    ],
)
def test_settling_is_the_first_stretch_from_which_one_action_is_kept(ones, expected):
    rows = compare("stag_hunt", Scripted(ones=ones), rounds=1000, runs=1, seed=1)
    np.testing.assert_equal(rows.settling_round[0], expected)


def test_settling_waits_for_the_last_player():
    agents = {"early": Scripted(), "late": Scripted(ones=range(201))}
    rows = compare("stag_hunt", agents, cross_play=True, **SPAN | {"runs": 1})
    assert rows.settling_round.tolist() == [20, 220, 220, 220]


@pytest.mark.parametrize("burn_in", [1, 501, 999])
def test_a_tremble_next_to_the_burn_in_does_not_unsettle_a_run(burn_in):
    agent = Scripted(ones=[1, 501, 1000])
    rows = compare("stag_hunt", agent, rounds=1000, runs=1, seed=1, burn_in=burn_in)
    assert rows.settling_round[0] == 20


def test_repeated_labels_are_numbered_so_that_cells_stay_apart():
    games = [Game(np.full((2, 2, 2), k), name=name) for k, name in enumerate(["g", "g", "g #2"])]
    summary = summarize(compare(games, Scripted, **SPAN))
    assert summary.game.tolist() == ["g", "g #3", "g #2"]
    assert summary.welfare.tolist() == [0, 1, 2]


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"games": []}, "games is empty"),
        ({"games": ["stag_hunt", "stag_hnt"]}, "did you mean 'stag_hunt'"),
        ({"agents": {"apla", "pla"}}, "a set has no order"),
        ({"agents": ["apla", "fixed(action=2)"]}, r"fixed\(action=2\) in stag_hunt: action"),
        ({"rounds": 0}, "rounds must be"),
        ({"runs": 2.5}, "runs must be"),
        ({"runs": 10**12}, "GiB"),
        ({"burn_in": 400}, "leaves none"),
        ({"seed": -1}, "seed must be"),
        ({"workers": 0}, "workers must be"),
        ({"reuse": "yes"}, "reuse must be one of auto, always, never"),
        ({"out": 3}, "out must be"),
    ],
)
def test_a_bad_request_is_refused_before_anything_happens(change, message, computed, tmp_path):
    with pytest.raises(ValueError, match=message):
        compare(**{"games": "stag_hunt", "agents": "apla", "out": "out"} | SPAN | change)
    assert not computed
    assert not list(tmp_path.iterdir())
