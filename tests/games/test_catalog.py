import itertools
import math
from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest

from apla_marl import games
from apla_marl.games._catalog.bertrand import best_price
from apla_marl.games._sources import Formula
from apla_marl.games.compiled import tabulate


# Each definition gives player i's payoff, in exact arithmetic where the arguments allow.
def stag_hunt(profile, i):
    against = [[5, 1], [3, 4]][profile[i]]
    return Fraction(sum(against[a] for j, a in enumerate(profile) if j != i), len(profile) - 1)


def minimum_effort(profile, i, levels=4):
    return Fraction("0.6") + Fraction("0.2") * (min(profile) + 1) - Fraction(profile[i] + 1, 10)


def common_pool(profile, i, levels=2):
    cost = Fraction("0.3") * profile[i] / (levels - 1)
    if profile.count(max(profile)) > 1:
        return -cost
    return (1 if profile[i] == max(profile) else Fraction("0.6")) - cost


def congestion(profile, i, resources=2):
    return 1 - Fraction(profile.count(profile[i]) - 1, len(profile))


def public_goods(profile, i, multiplier=1.6):
    return (profile[i] == 1) + Fraction(str(multiplier)) * profile.count(0) / len(profile)


def pure_coordination(profile, i, actions=2):
    return len(set(profile)) == 1


def network_formation(profile, i, link_cost=0.5, neighbors=None):
    nodes, side = range(len(profile)), round(len(profile) ** 0.5)
    is_near = {
        "None": lambda a, b: a != b,
        "ring": lambda a, b: abs(a - b) in (1, len(profile) - 1),
        "grid": lambda a, b: abs(a // side - b // side) + abs(a % side - b % side) == 1,
    }.get(str(neighbors))
    near = [[b for b in nodes if is_near(a, b)] for a in nodes] if is_near else neighbors
    links = [{b for bit, b in enumerate(near[a]) if profile[a] >> bit & 1} for a in nodes]
    reached = {i}
    for _ in nodes:
        reached = reached.union(*(links[a] for a in reached))
    return len(reached) - 1 - Fraction(str(link_cost)) * len(links[i])


def bertrand(profile, i, prices=15):
    nash, monopoly = (best_price(len(profile), owned) for owned in (1, len(profile)))
    grid = np.linspace(1.1 * nash - 0.1 * monopoly, 1.1 * monopoly - 0.1 * nash, prices)
    weights = [math.exp((2 - grid[a]) / 0.25) for a in profile]
    return (grid[profile[i]] - 1) * weights[i] / math.fsum([1, *weights])


SMALL = [
    (bertrand, 2, {}),
    (bertrand, 4, {"prices": 4}),
    (stag_hunt, 2, {}),
    (stag_hunt, 6, {}),
    (minimum_effort, 3, {}),
    (minimum_effort, 2, {"levels": 12}),
    (common_pool, 3, {}),
    (common_pool, 4, {"levels": 4}),
    (congestion, 4, {}),
    (congestion, 3, {"resources": 5}),
    (public_goods, 4, {}),
    (public_goods, 3, {"multiplier": 3}),
    (public_goods, 2, {"multiplier": 0.3}),
    (pure_coordination, 3, {"actions": 3}),
    (network_formation, 3, {}),
    (network_formation, 2, {"neighbors": "ring"}),
    (network_formation, 4, {"neighbors": "grid", "link_cost": 1.2}),
    (network_formation, 4, {"neighbors": [[3, 1, 2], [2], [], [1, 0]], "link_cost": 0.1}),
]
LARGE = [
    (bertrand, 10, {}),
    (stag_hunt, 100, {}),
    (congestion, 100, {"resources": 7}),
    (public_goods, 100, {}),
    (minimum_effort, 100, {}),
    (common_pool, 100, {"levels": 300}),
    (network_formation, 4, {}),
    (network_formation, 16, {"neighbors": "grid"}),
    (network_formation, 20, {"neighbors": "ring"}),
]
MATRICES = {
    "stag_hunt": [[(5, 5), (1, 3)], [(3, 1), (4, 4)]],
    "prisoners_dilemma": [[(3, 3), (0, 5)], [(5, 0), (1, 1)]],
    "prisoners_dilemma(reward=6, sucker=1, temptation=9, punishment=2)": [
        [(6, 6), (1, 9)],
        [(9, 1), (2, 2)],
    ],
    "chicken(crash=-9)": [[(3, 3), (1, 4)], [(4, 1), (-9, -9)]],
    "battle_of_the_sexes": [[(3, 2), (0, 0)], [(0, 0), (2, 3)]],
    "matching_pennies": [[(1, -1), (-1, 1)], [(-1, 1), (1, -1)]],
    "rock_paper_scissors": [
        [(0, 0), (-1, 1), (1, -1)],
        [(1, -1), (0, 0), (-1, 1)],
        [(-1, 1), (1, -1), (0, 0)],
    ],
    "shapley": [[(0, 0), (1, 0), (0, 1)], [(0, 1), (0, 0), (1, 0)], [(1, 0), (0, 1), (0, 0)]],
}
COMMON = {
    "climbing": [[11, -30, 0], [-30, 7, 6], [0, 0, 5]],
    "penalty": [[-100, 0, 10], [0, 2, 0], [10, 0, -100]],
    "penalty(penalty=-7)": [[-7, 0, 10], [0, 2, 0], [10, 0, -7]],
}


def test_every_catalog_game_is_checked_here_or_among_the_published_games():
    checked = {rule.__name__ for rule, _, _ in SMALL} | {*MATRICES, *COMMON, "random"}
    checked |= {"ordinal", "on_graph"}  # They have files of their own.
    published = Path(__file__).with_name("test_published_games.py").read_text("utf-8")
    others = set(games.names()) - {name.partition("(")[0] for name in checked}
    assert [name for name in others if f'"{name}"' not in published] == []


@pytest.mark.parametrize("name", MATRICES)
def test_a_classic_has_its_textbook_cells(name):
    assert np.array_equal(np.moveaxis(games.make(name).payoffs, 0, -1), MATRICES[name])


@pytest.mark.parametrize("name", COMMON)
def test_a_common_payoff_game_pays_both_the_same(name):
    assert games.make(name).payoffs.tolist() == [COMMON[name]] * 2


@pytest.mark.parametrize(("rule", "players", "arguments"), SMALL)
def test_a_rule_follows_its_definition_and_keeps_each_players_ties(rule, players, arguments):
    game = games.make(rule.__name__, players=players, **arguments)
    profiles = list(itertools.product(*map(range, game.action_counts)))
    for i, payoffs in enumerate(game.payoffs.reshape(players, -1)):
        exact = [rule(profile, i, **arguments) for profile in profiles]
        assert payoffs == pytest.approx(np.array(exact, float), abs=1e-14)
        assert len(set(zip(exact, payoffs, strict=True))) == len(set(exact))
    low, high = game._source.extremes
    assert low - 1e-14 <= game.payoffs.min() <= game.payoffs.max() <= high + 1e-14


@pytest.mark.parametrize(("rule", "players", "arguments"), SMALL)
def test_a_compiled_rule_equals_python_to_the_last_bit(rule, players, arguments):
    game = games.make(rule.__name__, players=players, **arguments)
    source = game._source
    compiled = tabulate(source.rule, source.action_counts, source.parameters, source.scratch)
    assert compiled.tobytes() == game.payoffs.tobytes()


def test_a_large_table_agrees_with_single_payoffs():
    game = games.make("network_formation", players=6, neighbors=[[1, 2, 3], [0, 2]] + [[0, 1]] * 4)
    assert game.payoffs[0].size > 4096
    for profile in np.random.default_rng(0).integers(game.action_counts, size=(200, 6)):
        assert tuple(game.payoffs[:, *profile]) == game.payoff(profile)


@pytest.mark.parametrize(("rule", "players", "arguments"), LARGE)
def test_a_large_game_is_played_without_a_table(rule, players, arguments, monkeypatch):
    monkeypatch.delattr(Formula, "table")
    game = games.make(rule.__name__, players=players, **arguments)
    for row in np.random.default_rng(0).integers(game.action_counts, size=(8, players)).tolist():
        expected = [float(rule(row, i, **arguments)) for i in range(players)]
        assert game.payoff(row) == pytest.approx(expected, abs=1e-14)


def test_a_link_action_is_named_for_its_targets():
    game = games.make("network_formation", players=16, neighbors="grid")
    assert game.action_counts[:6] == (4, 8, 8, 4, 8, 16)
    assert game.action_names[0] == ("none", "to 1", "to 4", "to 1+4")


def test_random_games_depend_on_the_seed_alone():
    game = games.make("random", actions=[2, 3, 4], seed=7)
    assert np.array_equal(game.payoffs, np.random.default_rng(7).random((3, 2, 3, 4)))
    assert games.make("random").payoffs[0, 0, 0] == 0.6369616873214543
    first, *others = games.make("random(players=3, common=true)").payoffs
    assert all(np.array_equal(first, other) for other in others)


@pytest.mark.parametrize("name", games.names())
def test_every_game_takes_noise_and_is_made_again_by_its_name(name):
    game = games.make(name, noise=0.5, noise_kind="gaussian")
    again = games.make(game.name)
    shown = "game='stag_hunt', graph='ring(5)', " * (name == "on_graph")
    assert again.name == f"{name}({shown}noise=0.5, noise_kind='gaussian')"
    for own, first in zip(*(getattr(g, "stages", [g]) for g in (again, game)), strict=True):
        assert (own.noise, own.noise_kind) == (0.5, "gaussian")
        assert np.array_equal(own.payoffs, first.payoffs)


@pytest.mark.parametrize(
    ("spec", "cause"),
    [
        ("stag_hunt(players=1)", "players must be"),
        ("stag_hunt(players=2.5)", "players must be"),
        ("bertrand(prices=1)", "prices must be"),
        ("minimum_effort(levels=1)", "levels must be"),
        ("penalty(penalty=high)", "penalty must be"),
        ("public_goods(multiplier=0)", "multiplier must be"),
        ("network_formation(link_cost=-1)", "link_cost must be"),
        ("network_formation(neighbors=rign)", "did you mean 'ring'"),
        ("network_formation(players=5, neighbors=grid)", "square number"),
        ("network_formation(players=2, neighbors=[[1]])", "2 lists"),
        ("network_formation(players=2, neighbors=[[0], []])", "not itself"),
        ("network_formation(players=2, neighbors=[[2], []])", "from 0 to 1"),
        ("random(players=3, actions=[2, 2])", "2 counts for 3 players"),
        ("random(common=1)", "True or False"),
    ],
)
def test_a_bad_argument_is_named(spec, cause):
    with pytest.raises(ValueError, match=cause):
        games.make(spec)
