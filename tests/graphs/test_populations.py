import json
import pickle
import random
import subprocess
import sys
from pathlib import Path

import gymnasium
import networkx as nx
import numpy as np
import pettingzoo
import pytest
from matplotlib.colors import to_rgb

from apla_marl import (
    APLA,
    Game,
    cli,
    compare,
    games,
    load_results,
    parallel_env,
    play,
    simulate,
    summarize,
    sweep,
)
from apla_marl.engine import _totals
from apla_marl.plots._figures import PALETTE
from apla_marl.rules import Rule, learned

DUEL = Game.symmetric([[0.9, 0.1, 0.4], [0.6, 0.5, 0.2], [0.3, 0.8, 0.7]], action_names=[*"xyz"])
QUICK = "apla(step_size=0.1, aspiration_rate=0.2)"
MIXED = [QUICK, "log_linear", "patient_apla", "q_learning(discount=0.5)", "fixed(action=2)"]
STAG, HARE = "fixed(action=0)", "fixed(action=1)"


def irregular(nodes):
    graph = nx.barabasi_albert_graph(nodes, 2, seed=1)
    for first, second in graph.edges:
        graph[first][second]["weight"] = 1 + (first + second) % 3 / 7
    return games.on_graph(DUEL, graph)


def numbers(result):
    history = result.history
    overall = result.action_frequencies, result.strategies, result.policies, result.mean_rewards
    return *overall, history.strategies, history.aspirations, history.action_shares


def assert_same(first, second):
    np.testing.assert_equal(numbers(first), numbers(second))
    np.testing.assert_equal(first.history.mean_rewards, second.history.mean_rewards)


@pytest.mark.parametrize("agents", [QUICK, (MIXED * 2)[:8]])
def test_play_on_a_small_graph_is_that_of_its_table(agents):
    game = irregular(8).with_noise(0.05)  # Its table is too large for the engines to use.
    table = Game(game.payoffs).with_noise(0.05)
    assert_same(*(simulate(own, agents, 300, runs=2, seed=0) for own in (game, table)))


@pytest.mark.parametrize(
    ("agents", "engine"), [(QUICK, "compiled"), (QUICK, "lanes"), (MIXED * 52, "compiled")]
)
def test_the_engines_agree_on_a_population_to_the_last_bit(agents, engine):
    game, span = irregular(260).with_noise(0.05), {"runs": 2, "burn_in": 7, "snapshots": 4}
    python, other = (
        simulate(game, agents, 30, seed=0, engine=own, **span) for own in ("python", engine)
    )
    assert python.history.is_pooled
    assert_same(python, other)


@pytest.mark.parametrize("engine", ["compiled", "jump"])
def test_a_pooled_history_is_the_mean_of_the_players_own(engine, monkeypatch):
    def run():
        return simulate(irregular(260), QUICK, 200, runs=2, burn_in=33, seed=0, engine=engine)

    pooled = run()
    monkeypatch.setattr(_totals, "_FEW_NODES", 1000)
    apart = run()
    assert not apart.history.is_pooled
    assert pooled.action_frequencies.shape == pooled.strategies.shape == (260, 2, 3)
    for first, second in (
        *zip(numbers(pooled)[:4], numbers(apart)[:4], strict=True),
        (pooled.action_shares, np.mean(apart.action_frequencies, axis=0)),
        (pooled.history.action_shares, np.mean(apart.history.action_frequencies, axis=0)),
        (pooled.history.strategies[0], np.mean(apart.history.strategies, axis=0)),
        (pooled.history.aspirations[..., 0], apart.history.aspirations.mean(axis=2)),
        (pooled.history.mean_rewards[..., 0], apart.history.mean_rewards.mean(axis=2)),
    ):
        np.testing.assert_allclose(first, second, rtol=1e-12)


def test_a_run_does_not_depend_on_the_others():
    one, nine = (simulate(irregular(260), QUICK, 50, runs=runs, seed=0) for runs in (1, 9))
    assert np.array_equal(one.strategies[:, 0], nine.strategies[:, 0])
    assert np.array_equal(one.action_shares[0], nine.action_shares[0])
    assert not np.array_equal(nine.strategies[:, 0], nine.strategies[:, 1])


def test_the_registries_take_the_game_of_the_edges():
    arguments = {"game": DUEL, "graph": "ring(4)", "max_cycles": 3}
    for env in (
        pettingzoo.make("parallel", "apla_marl/on_graph-v0", **arguments),
        pettingzoo.make("aec", "apla_marl/on_graph-v0", **arguments),
        gymnasium.make("apla_marl/on_graph_joint-v0", **arguments),
    ):
        result = play(env, [HARE, STAG, STAG, STAG])
        assert (result.rounds, *result.mean_rewards[0]) == pytest.approx((3, 0.6, 0.5, 0.9, 0.5))
    assert gymnasium.make("apla_marl/on_graph-v0", **arguments).action_space.n == 3


def test_play_pools_its_history_too():
    env = parallel_env(games.on_graph("stag_hunt", "ring(300)"), max_cycles=4)
    result = play(env, [STAG] * 100 + [HARE] * 200, episodes=3, snapshots=3)
    assert result.history.action_shares[0, -1] == pytest.approx([1 / 3, 2 / 3])
    assert result.mean_returns[0, [0, 50, 100, 200]].tolist() == [12, 20, 14, 16]
    assert result.history.mean_returns[0, -1] == pytest.approx([result.mean_returns.mean()])


@pytest.mark.slow
def test_a_million_players_take_no_object_each(monkeypatch):
    made, begin = [], APLA._begin
    monkeypatch.setattr(APLA, "_begin", lambda *given: made.append(1) or begin(*given))
    result = simulate(games.on_graph("stag_hunt", "torus(1000)"), "apla", 2, seed=0)
    assert len(made) < 10
    assert result.mean_rewards.shape == (1, 10**6)
    assert result.history.action_shares[0, 0] == pytest.approx(0.5, abs=4 * 0.5 / 1000)
    assert result.mean_rewards.mean() == pytest.approx(3.25, abs=0.01)
    assert result.to_frame().shape == (1, 8)
    assert len(repr(result)) < 300


def test_other_games_keep_a_history_for_each_of_ten_thousand_players():
    few, many = (simulate(f"stag_hunt(players={n})", "apla", 3) for n in (10_000, 10_001))
    assert few.history.mean_rewards.shape == (1, 3, 10_000)
    assert isinstance(few.action_frequencies, tuple)
    assert many.history.mean_rewards.shape == (1, 3, 1)
    assert np.array_equal(pickle.loads(pickle.dumps(many)).strategies, many.strategies)


def test_a_crowd_may_differ_in_its_actions():
    game = Game.from_function(lambda profile: profile, [2, 3] * 5001)
    result = simulate(game, [HARE, "fixed(action=2)"] * 5001, 1)
    assert result.action_shares.tolist() == [[0, 0.5, 0.5]]
    assert [own.tolist() for own in result.action_frequencies[:2]] == [[[0, 1]], [[0, 0, 1]]]


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"agents": "log_linear"}, "except on a graph"),
        ({"observation": "last_actions"}, "sees all"),
    ],
)
def test_what_grows_with_the_square_of_the_players_is_refused(options, cause):
    with pytest.raises(ValueError, match=cause):
        simulate("stag_hunt(players=10001)", rounds=1, **{"agents": "apla"} | options)


class Stubborn(Rule):
    favourite: int = 0
    action: int = learned(0)

    def choose(self, mask, rng):
        return self.action

    def update(self, action, reward, rng):
        pass

    def prepare(self):
        self.action = self.favourite


class BySeat(Stubborn):
    def suited_to(self, game):
        return {"favourite": game.seat % 2}


class Drawing(Stubborn):
    def prepare(self):
        self.action = random.randrange(2)


def test_seats_that_a_rule_tells_apart_stay_apart():
    game = games.on_graph("stag_hunt", "ring(300)")
    result = simulate(game, BySeat, 1, engine="compiled")
    assert result.action_frequencies[:, 0, 1].tolist() == [0, 1] * 150
    random.seed(0)
    shares = simulate(game, Drawing, 1, engine="compiled").action_shares
    assert shares == pytest.approx(0.5, abs=4 * 0.5 / 300**0.5)


def test_log_linear_learners_take_a_ring_to_the_risk_dominant_hare():
    game, agent = games.on_graph("stag_hunt", "ring(1000)"), "log_linear(temperature=0.1)"
    assert simulate(game, agent, 2000, burn_in=1500, seed=0).action_shares[0, 1] > 0.99


@pytest.mark.parametrize("nodes", [10, 300])
def test_compare_measures_the_nodes(nodes, tmp_path):
    # At the two borders a stag gets 3, and would get 3.5 as a hare.
    seats = [STAG] * 4 + [HARE] * (nodes - 4)
    game, span = games.on_graph("stag_hunt", f"ring({nodes})"), {"rounds": 40, "runs": 2}
    rows = compare([game, "stag_hunt"], [HARE], out=tmp_path, **span)
    assert rows.best_response_share.tolist()[:2] == rows.action_1_share.tolist()[:2] == [1, 1]
    np.testing.assert_equal(summarize(rows).settled_runs.tolist(), [np.nan, 1])
    assert load_results(tmp_path).equals(rows)
    row = compare(game, [seats], **span).iloc[0]
    assert row.best_response_share == pytest.approx(1 - 2 / nodes)
    assert row.action_0_share == pytest.approx(4 / nodes)
    assert row.exploitability == pytest.approx(1)
    assert compare(game, [seats], tolerance=0.5, **span).best_response_share.tolist() == [1, 1]
    assert len(row.agent) < 200


def test_a_sweep_tells_graphs_apart_and_resumes(tmp_path, capsys):
    each = [games.on_graph("stag_hunt", own) for own in ("torus(101)", "ring(10201)")]
    arguments = each, "pla", {"step_size": [0.05, 0.1]}
    span = {"rounds": 20, "runs": 2, "out": tmp_path, "report": False}
    rows = sweep(*arguments, **span)
    assert rows.cell_seed.nunique() == 4
    assert sweep(*arguments, **span).equals(rows)
    assert "4" in capsys.readouterr().err


def test_the_picture_colours_each_node_by_its_action(tmp_path):
    game = games.on_graph("stag_hunt", "torus(20, 30)")
    figure = simulate(game, [HARE] * 60 + [STAG] * 540, 5).plot(tmp_path / "a.png")
    shares, _, lattice = figure.axes
    assert [line.get_ydata()[-1] for line in shares.lines] == [0.9, 0.1]
    pixels = lattice.images[0].get_array()
    assert pixels.shape == (20, 30, 3)
    assert np.allclose(pixels[:2], to_rgb(PALETTE[1]))
    assert np.allclose(pixels[2:], to_rgb(PALETTE[0]))
    star = simulate(games.on_graph("stag_hunt", "star_graph(3)"), [HARE] + [STAG] * 3, 5)
    edges, nodes = star.plot(tmp_path / "b.png").axes[2].collections
    assert len(edges.get_segments()) == 3
    assert np.allclose(nodes.get_facecolors()[:, :3], [to_rgb(PALETTE[k]) for k in (1, 0, 0, 0)])


def test_the_command_line_speaks_of_the_population(capsys):
    command = ["run", "on_graph(graph=torus(20))", "--agent", HARE, "--rounds", "10"]
    assert cli.main(command) == 0
    assert "all 400 players" in capsys.readouterr().out
    assert cli.main([*command, "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["action_shares"] == [[0, 1]]


def test_the_study_runs():
    root = Path(__file__).parents[2]
    command = [sys.executable, "-m", "benchmarks.graphs", "--quick"]
    done = subprocess.run(command, cwd=root, capture_output=True, text=True, timeout=600)
    assert done.stdout.count("; ") == 7 * 4, done.stderr
