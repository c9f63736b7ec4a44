import itertools
import pickle
import subprocess
import sys
import tracemalloc

import networkx as nx
import numpy as np
import pytest
from pettingzoo.test import parallel_api_test
from scipy import sparse

from apla_marl import Game, games, parallel_env, vector_env

# Its transpose is another game, so a mix-up of one's own action and a neighbour's shows.
MATRIX = np.array([[0.9, 0.1, 0.4], [0.6, 0.5, 0.2], [0.3, 0.8, 0.7]])
GAME = Game.symmetric(MATRIX, name="duel", action_names=["x", "y", "z"])
KITE = [(0, 1, 2.0), (0, 2, 0.5), (1, 2, 1.0), (2, 3, 3.0), (3, 4, 0.25)]


def weighted(edges):
    graph = nx.Graph()
    graph.add_weighted_edges_from(edges)
    return graph


def table_of(graph):
    nodes = list(graph)
    table = np.empty((len(nodes), *[3] * len(nodes)))
    for profile in itertools.product(range(3), repeat=len(nodes)):
        action = dict(zip(nodes, profile, strict=True))
        for player, node in enumerate(nodes):
            paid = [MATRIX[action[node], action[other]] for other in graph[node]]
            weights = [own.get("weight", 1) for own in graph[node].values()]
            table[player, *profile] = np.average(paid, weights=weights)
    return table


def adjacency(graph):
    own = games.on_graph(GAME, graph)._source.adjacency.toarray()
    return own / own.max()


@pytest.mark.parametrize(
    "graph",
    [
        weighted(KITE),
        nx.star_graph(4),
        nx.Graph([("z", "b"), ("b", (1, 2)), ((1, 2), "z"), ("b", 7), ("far", "off")]),
        nx.Graph([(3, 0), (0, 2), (2, 1), (0, 1)]),
    ],
)
def test_payoffs_are_those_of_the_explicit_table_in_the_graphs_order(graph):
    game = games.on_graph(GAME, graph)
    assert game.payoffs == pytest.approx(table_of(graph), rel=1e-14)
    assert game.action_names == (("x", "y", "z"),) * len(graph)


def test_a_table_that_numba_fills_equals_the_rule_in_python():
    game = games.on_graph(GAME, weighted([*KITE, (4, 5, 1), (5, 6, 7), (6, 7, 1), (7, 0, 2)]))
    for profile in np.random.default_rng(0).integers(3, size=(50, 8)).tolist():
        assert game.payoff(profile) == tuple(game.payoffs[:, *profile])


@pytest.mark.parametrize(
    "form",
    [
        KITE,
        np.array(KITE),
        iter(KITE),
        [*KITE, *((b, a, w) for a, b, w in KITE), (0, 4, 0)],
        [(f"n{a}", f"n{b}", w) for a, b, w in KITE],
        [(a, b, w * 1e90) for a, b, w in KITE],
        weighted(KITE).edges(data="weight"),
        nx.to_pandas_edgelist(weighted(KITE)),
        weighted(KITE).to_directed(),
        nx.MultiGraph([(a, b, {"weight": w / 2}) for a, b, w in KITE * 2]),
        nx.to_scipy_sparse_array(weighted(KITE)),
        sparse.lil_matrix(nx.to_numpy_array(weighted(KITE))),
    ],
    ids=lambda form: type(form).__name__,
)
def test_every_form_of_a_graph_gives_the_same_game(form):
    assert games.on_graph(GAME, form).payoffs == pytest.approx(table_of(weighted(KITE)))


@pytest.mark.parametrize(
    ("name", "graph"),
    [
        ("ring(7)", nx.cycle_graph(7)),
        ("ring(9, reach=2)", nx.circulant_graph(9, [1, 2])),
        ("torus(4)", nx.grid_2d_graph(4, 4, periodic=True)),
        ("torus(3, 5)", nx.grid_2d_graph(3, 5, periodic=True)),
        ("karate_club_graph", nx.karate_club_graph()),
        ("watts_strogatz_graph(20, 4, 0.3)", nx.watts_strogatz_graph(20, 4, 0.3, seed=0)),
        ("barabasi_albert_graph(20, m=2, seed=5)", nx.barabasi_albert_graph(20, 2, seed=5)),
    ],
)
def test_a_name_gives_the_graph_of_networkx(name, graph):
    expected = nx.to_numpy_array(graph)
    assert adjacency(name) == pytest.approx(expected / expected.max())


def test_our_graphs_need_no_networkx(tmp_path):
    program = f"""
import sys
sys.modules["networkx"] = None
from apla_marl import games, simulate
for graph in ("torus(3)", "ring(5)"):
    game = games.on_graph("stag_hunt", graph)
    simulate(game, "apla", 5, engine="python").plot({str(tmp_path / "a.png")!r})
games.on_graph("stag_hunt", "petersen_graph")
"""
    done = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True)
    assert done.stderr.strip().endswith("pip install networkx")


@pytest.mark.parametrize(
    ("graph", "cause"),
    [
        (nx.Graph({"a": ["b"], "c": []}), "node 'c' is isolated"),
        ([(1, 2), (2, 3)], "node 0 is isolated.*from 0"),
        ([(0, 1, 1), (1, 2, 0)], "node 2 is isolated"),
        (nx.Graph([("a", "b"), ("b", "b")]), "from 'b' to 'b' is a self-loop"),
        (nx.DiGraph([(0, 1), (1, 0), (1, 2)]), "from 1 to 2 has none back.*to_undirected"),
        (sparse.csr_array([[0, 1], [2, 0]]), "two weights, 1.0 and 2.0|two weights, 2.0 and 1.0"),
        (sparse.csr_array(np.ones((2, 3))), "square"),
        ([(0, 1, 1), (1, 0, 2)], "two weights"),
        ([(0, 1, -1)], "weight -1.0"),
        ([(0, 1, np.nan)], "weight nan"),
        (nx.Graph([(0, 1, {"weight": "heavy"})]), "must be a number"),
        (nx.Graph([(0, 1, {"weight": None}), (1, 2)]), "weight"),
        ([(0, 1, "2")], "a weight is a number"),
        ([(0, 1.5)], "whole numbers"),
        ([(0, -1)], "whole numbers"),
        (np.array([[0, np.inf]]), "whole numbers"),
        ([("a", None)], "None is among names"),
        ([(0, 1), (1, 2, 3)], "all alike"),
        ([0, 1], "each edge is"),
        ([], "no edges"),
        (nx.Graph(), "no edges"),
        (nx.empty_graph(3), "no edges"),
        (1 - np.eye(3), "csr_array"),
        (1 - np.eye(4), "csr_array"),
        (weighted(KITE).edges, "must be a NetworkX graph"),
        (None, "must be a NetworkX graph"),
        ("torrus(5)", "did you mean 'torus'"),
        ("torus", r"it takes \(rows, columns\)"),
        ("torus(2)", "from 3"),
        ("ring(4, 2)", "reach"),
        ("read_gml('x')", "unknown graph"),
        ("watts_strogatz_graph(5, 9, 0.1)", "cannot make.*k>n"),
        ("path_graph([1, 2])", "must be a number"),
    ],
)
def test_a_bad_graph_is_refused_with_its_cause(graph, cause):
    with pytest.raises(ValueError, match=cause):
        games.on_graph(GAME, graph)


@pytest.mark.parametrize(
    "graph",
    [
        "torus(1001)",
        "ring(1000001)",
        "ring(1000000, 40)",
        "complete_graph(100000)",
        "hypercube_graph(1000000)",
        "balanced_tree(10, 1000000000)",
        [(0, 10**12)],
        np.broadcast_to(0, (2**26, 2)),
        sparse.coo_array((10**7, 10**7)),
    ],
    ids=lambda graph: graph if isinstance(graph, str) else type(graph).__name__,
)
def test_a_graph_past_a_limit_is_refused_before_it_is_made(graph):
    tracemalloc.start()
    try:
        with pytest.raises(ValueError, match=r"1,000,000|2\*\*25"):
            games.on_graph(GAME, graph)
        assert tracemalloc.get_traced_memory()[1] < 2**22
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize(
    ("game", "cause"),
    [
        ("battle_of_the_sexes", r"not symmetric \(player 0 gets 3.0 at \(0, 0\)"),
        ("random(actions=[2, 3])", "not symmetric"),
        ("stag_hunt(players=3)", "has 3 player"),
        ("boutilier", "has states"),
        (Game.lottery([GAME, GAME]), "lottery"),
        (3, "a game or a matrix"),
    ],
)
def test_a_game_that_no_edge_can_play_is_refused(game, cause):
    with pytest.raises(ValueError, match=cause):
        games.on_graph(game, "ring(5)")


def test_rounding_keeps_a_mean_within_the_matrix():
    game = games.on_graph(Game.symmetric([[0.1, 0], [0, 0]]), nx.complete_graph(4))
    assert (0.1 + 0.1 + 0.1) / 3 > 0.1
    assert game.payoff([0] * 4) == (0.1,) * 4


def test_the_name_makes_the_game_again_with_its_noise():
    game = games.on_graph("stag_hunt(noise=0.5)", "watts_strogatz_graph(8, 4, 0.5)")
    again = games.make(game.name)
    assert (again.name, again.noise) == (game.name, 0.5)
    assert np.array_equal(again.payoffs, game.payoffs)
    assert "noise" not in game.with_noise(0).name
    assert games.make("on_graph(game=chicken(crash=-5), graph=ring(3))").payoff([1] * 3)[0] == -5


@pytest.mark.parametrize("graph", ["torus(30, 40)", KITE, "karate_club_graph"])
def test_a_saved_or_pickled_game_comes_back_whole(graph, tmp_path):
    game = games.on_graph(GAME.with_noise(0.1, "gaussian"), graph)
    games.save(game, tmp_path / "a.toml")
    profile = np.random.default_rng(0).integers(3, size=game.num_players)
    for again in (games.load(tmp_path / "a.toml"), pickle.loads(pickle.dumps(game))):
        assert again.payoff(profile) == game.payoff(profile)
        assert (again.name, again.action_names) == (game.name, game.action_names)
        assert (again.noise, again.noise_kind) == (0.1, "gaussian")
        assert again._source.lattice == game._source.lattice


def test_exploitability_is_that_of_the_explicit_table():
    strategies = np.random.default_rng(0).dirichlet(np.ones(3), 5)
    expected = games.exploitability(Game(table_of(weighted(KITE))), strategies)
    assert games.exploitability(games.on_graph(GAME, KITE), strategies) == pytest.approx(expected)


def test_the_envs_pay_what_the_game_does():
    game = games.on_graph(GAME, "karate_club_graph")
    parallel_api_test(parallel_env(game, max_cycles=5))
    single, many = parallel_env(game), vector_env(game, 4)
    profiles, names = np.random.default_rng(0).integers(3, size=(34, 4)), single.possible_agents
    single.reset(), many.reset()
    paid = many.step(dict(zip(names, profiles, strict=True)))[1]
    for copy, profile in enumerate(profiles.T.tolist()):
        rewards = single.step(dict(zip(names, profile, strict=True)))[1]
        assert tuple(rewards.values()) == game.payoff(profile)
        assert [paid[name][copy] for name in names] == list(rewards.values())
    others = [game.payoff([*profile[:12], own, *profile[13:]])[12] for own in range(3)]
    assert single.would_pay("player_12") == others
