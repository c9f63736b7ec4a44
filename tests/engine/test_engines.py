"""The engines against each other, and against the reference values."""

import numpy as np
import pytest

from apla_marl import APLA, Game, games, simulate

COMPILED = ["compiled", "lanes", "jump"]
TWO_BY_THREE = Game(np.random.default_rng(1).uniform(0.5, 4, (2, 2, 3)))
THREE_BY_TWO_BY_FOUR = Game(np.random.default_rng(2).uniform(0.5, 4, (3, 3, 2, 4)))
SIGNED = Game(np.random.default_rng(3).uniform(-40, 90, (3, 3, 2, 4)))
PER_SEAT = [
    "apla(step_size=0.05, aspiration_rate=0.1, tremble=0.02, min_satisfaction=0.3)",
    "pla(step_size=0.1, tremble=0.005, initial_strategy=[0.9, 0.1])",
    "apla(step_size=0.08, aspiration_rate=0.3, aspiration_decay=0.01, initial_aspiration=6)",
]
SCALED = [
    "optimistic_apla(step_size=0.1, aspiration_decay=0.01)",
    "apla(step_size=0.2, aspiration_rate=0.05, min_satisfaction=0.2, reward_range=(-50, 100))",
    "reward_inaction(step_size=0.1)",
]
FAST = "apla(step_size=0.05, aspiration_rate=0.2)"


def arrays(result):
    history = result.history
    every = [result.mean_rewards, history.aspirations, history.mean_rewards]
    every += [*result.action_frequencies, *history.strategies, *history.action_frequencies]
    return every if result.frequencies is None else [*every, result.frequencies]


def assert_same_runs(result, other, runs=slice(None)):
    for ours, theirs in zip(arrays(result), arrays(other), strict=True):
        np.testing.assert_array_equal(ours[runs], theirs[runs])


@pytest.mark.parametrize("engine", ["compiled", "lanes"])
@pytest.mark.parametrize(
    ("game", "agents"),
    [
        (TWO_BY_THREE, FAST),
        (THREE_BY_TWO_BY_FOUR, PER_SEAT),
        (THREE_BY_TWO_BY_FOUR.with_noise(0.4), PER_SEAT),
        (SIGNED, SCALED),
        (SIGNED.with_noise(1.0, "gaussian"), SCALED),
        (Game(np.arange(1.0, 7).reshape(2, 1, 3)), FAST),
        (Game([[1.0, 3.0, 2.0]]), FAST),
        ("stag_hunt(players=14, noise=0.5)", FAST),
        ("congestion(players=20, resources=3)", FAST),
        ("network_formation(players=9, neighbors='grid')", "optimistic_apla"),
    ],
)
def test_equal_to_python_to_the_last_bit(game, agents, engine):
    settings = {"runs": 3, "burn_in": 123, "seed": 5, "snapshots": 7}
    python = simulate(game, agents, 400, engine="python", **settings)
    result = simulate(game, agents, 400, engine=engine, **settings)
    assert result.engine == engine
    assert_same_runs(result, python)


def test_lanes_equals_compiled_across_full_and_partial_blocks():
    compiled, lanes = (
        simulate(SIGNED.with_noise(2), SCALED, 300, runs=301, seed=1, engine=engine)
        for engine in ("compiled", "lanes")
    )
    assert_same_runs(lanes, compiled)


def settled(game, profile, **parameters):
    """Agents on a pure strategy, so that the jump engine skips from the first round."""
    return [
        APLA(n, initial_strategy=0.98 * np.eye(n)[action] + 0.02 / n, **parameters)
        for n, action in zip(game.action_counts, profile, strict=True)
    ]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("game", "agents", "rounds"),
    [
        (THREE_BY_TWO_BY_FOUR, PER_SEAT, 40),
        (THREE_BY_TWO_BY_FOUR, PER_SEAT, 2000),
        (SIGNED, SCALED, 1500),
        ("stag_hunt(players=14)", "apla(step_size=0.1, aspiration_rate=0.5, tremble=0.002)", 300),
        *[
            (TWO_BY_THREE, settled(TWO_BY_THREE, (1, 2), **parameters), 300)
            for parameters in (
                {"step_size": 0.01, "initial_aspiration": 0, "aspiration_rate": 0.01},
                {"step_size": 0.01, "initial_aspiration": 9, "aspiration_rate": 0.03},
                {"step_size": 0.2, "initial_aspiration": 5, "min_satisfaction": 0.9},
                {"step_size": 0.02, "aspiration_rate": 1, "tremble": 0.0},
            )
        ],
    ],
)
def test_jump_agrees_in_distribution_at_every_snapshot(game, agents, rounds):
    runs = 4000
    settings = {"runs": runs, "burn_in": rounds // 3 + 1, "snapshots": 4}
    jump = simulate(game, agents, rounds, engine="jump", seed=1, **settings)
    lanes = simulate(game, agents, rounds, engine="lanes", seed=2, **settings)
    # Profiles of many players are too rare for a normal approximation.
    compared = slice(None if len(jump.players) < 4 else -1)
    for ours, theirs in zip(arrays(jump)[compared], arrays(lanes)[compared], strict=True):
        for power in (1, 2):
            a, b = ours**power, theirs**power
            error = np.sqrt((a.var(axis=0) + b.var(axis=0)) / runs)
            assert (abs(a.mean(axis=0) - b.mean(axis=0)) <= 4.8 * error + 1e-9).all()


@pytest.mark.parametrize(
    "parameters",
    [
        {"initial_aspiration": 0.0},
        {"initial_aspiration": 5.004},
        {"initial_aspiration": 8.0, "aspiration_decay": 0.05},
        {"initial_aspiration": 5.5, "min_satisfaction": 0.9, "step_size": 0.15},
        {"initial_aspiration": 7.0, "reward_range": (0, 10), "aspiration_rate": 1.0},
    ],
)
def test_a_skipped_stretch_has_the_effect_of_its_single_rounds(parameters):
    parameters = {"step_size": 0.002, "aspiration_rate": 0.01, "tremble": 0} | parameters
    agent = APLA(2, initial_strategy=[1 - 1e-9, 1e-9], **parameters)
    jump, compiled = (
        simulate("stag_hunt", [agent] * 2, 700, snapshots=9, burn_in=11, seed=0, engine=engine)
        for engine in ("jump", "compiled")
    )
    for ours, theirs in zip(arrays(jump), arrays(compiled), strict=True):
        np.testing.assert_allclose(ours, theirs, rtol=1e-9, atol=1e-20)


@pytest.mark.slow
@pytest.mark.parametrize("engine", COMPILED)
@pytest.mark.parametrize(
    ("h", "stag", "hare", "error"),
    [(1, 0.0843, 0.8348, 0.0004), (0.1, 0.734, 0.213, 0.002), (0.01, 0.815, 0.134, 0.001)],
)
def test_long_run_shares_match_the_reference(engine, h, stag, hare, error):
    agent = f"apla(step_size=0.1, aspiration_rate=0.5, tremble=0.05, min_satisfaction={h})"
    result = simulate("stag_hunt", agent, 400_000, runs=64, burn_in=40_000, seed=3, engine=engine)
    shares = result.frequencies[:, [0, 1], [0, 1]]
    tolerance = 4 * np.hypot(shares.std(axis=0, ddof=1) / 8, error)
    assert (abs(shares.mean(axis=0) - [stag, hare]) < tolerance).all()


@pytest.mark.parametrize("engine", ["auto", "python", *COMPILED])
def test_a_run_is_the_same_whatever_runs_and_workers_are(engine):
    many = 5 if engine == "python" else 150
    few, more = (
        simulate(THREE_BY_TWO_BY_FOUR, PER_SEAT, 500, runs=runs, workers=w, seed=9, engine=engine)
        for runs, w in ((3, 1), (many, 3))
    )
    assert_same_runs(few, more, slice(3))
    assert len(np.unique(more.mean_rewards[:, 0])) == many


def test_counters_hold_past_two_to_the_32():
    rounds = 2**40 + 1
    agent = "apla(step_size=0.1, aspiration_rate=0.5, tremble=1e-9, initial_strategy=[1, 0])"
    result = simulate("stag_hunt", agent, rounds, seed=0)
    assert result.engine == "jump"
    assert result.history.rounds[-1] == rounds
    deviations = result.frequencies[0, 0, 1] * rounds
    assert deviations == pytest.approx(round(deviations))
    assert abs(deviations - 550) < 5 * 550**0.5
    assert result.mean_rewards[0] == pytest.approx([5, 5])


@pytest.mark.parametrize("engine", COMPILED)
@pytest.mark.parametrize("tremble", [0, 0.2])
def test_strategies_stay_on_the_simplex_and_clear_of_denormals(engine, tremble):
    agent = f"apla(step_size=0.2, aspiration_rate=0.5, tremble={tremble})"
    result = simulate(THREE_BY_TWO_BY_FOUR, agent, 1e6, runs=2, seed=0, engine=engine)
    for strategies in result.history.strategies:
        assert abs(strategies.sum(axis=-1) - 1).max() < 1e-14
        assert strategies.min() >= np.finfo(float).tiny


@pytest.mark.parametrize("engine", ["python", *COMPILED])
def test_every_engine_refuses_a_reward_that_the_rule_cannot_take(engine):
    with pytest.raises(ValueError, match=r"-30\.0 is negative.*reward_range"):
        simulate("climbing", [APLA(3), APLA(3)], 1000, seed=0, engine=engine)


@pytest.mark.parametrize("engine", ["python", *COMPILED])
def test_every_engine_warns_of_clipping(engine):
    with pytest.warns(UserWarning, match="clipped"):
        simulate("stag_hunt", "apla(reward_range=(2, 4))", 100, seed=0, engine=engine)


class Stubborn:
    def act(self, observation=None):
        return 1

    def learn(self, reward):
        pass


FUNCTION = Game.from_function(lambda profile: [1 + sum(profile)] * 2, (2, 2))


@pytest.mark.parametrize(
    ("game", "agents", "rounds", "runs", "engine"),
    [
        ("stag_hunt", "apla(step_size=0.01, tremble=0.001)", 1e6, 1, "jump"),
        ("stag_hunt(noise=0.1)", "apla", 100, 64, "lanes"),
        ("stag_hunt(noise=0.1)", "apla", 100, 1, "compiled"),
        ("stag_hunt", ["apla", "q_learning"], 100, 64, "compiled"),
        ("stag_hunt(players=100)", "apla", 100, 1, "compiled"),
        ("stag_hunt", ["apla", Stubborn()], 100, 2, "python"),
        (FUNCTION, "apla", 100, 2, "python"),
    ],
)
def test_auto_takes_the_fastest_engine_that_applies(game, agents, rounds, runs, engine):
    assert simulate(game, agents, rounds, runs=runs, seed=0).engine == engine


def test_a_subclass_that_changes_the_rule_is_not_compiled_as_its_parent():
    class Deaf(APLA):
        def learn(self, reward, action=None):
            pass

    result = simulate("stag_hunt", Deaf, 200, seed=0)
    assert result.engine == "python"
    assert result.strategies[0].tolist() == [[0.5, 0.5]]


@pytest.mark.parametrize(
    ("game", "agents", "engine", "reason"),
    [
        ("stag_hunt(noise=0.1)", "apla", "jump", "noise"),
        ("stag_hunt", "q_learning", "lanes", "not a learning automaton"),
        ("stag_hunt", ["apla", Stubborn()], "compiled", "Stubborn"),
        (FUNCTION, "apla", "compiled", "Python function"),
        ("stag_hunt", "apla", "lane", "did you mean 'lanes'"),
    ],
)
def test_an_engine_that_does_not_apply_says_why(game, agents, engine, reason):
    with pytest.raises(ValueError, match=reason):
        simulate(game, agents, 10, engine=engine)


@pytest.mark.parametrize("engine", COMPILED)
@pytest.mark.parametrize(
    "name",
    [
        "stag_hunt(players=100)",
        "congestion(players=100)",
        "network_formation(players=16, neighbors='grid')",
    ],
)
def test_large_games_play_compiled_without_a_table(name, engine):
    game = games.make(name)
    start = [
        f"apla(tremble=0, initial_strategy={np.eye(n)[1].tolist()})" for n in game.action_counts
    ]
    result = simulate(game, start, 50, seed=0, engine=engine)
    assert result.frequencies is None
    assert result.mean_rewards[0] == pytest.approx(game.payoff([1] * game.num_players))
