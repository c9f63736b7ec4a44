import itertools
import pickle
import subprocess
import sys
import tracemalloc

import numpy as np
import pytest

from apla_marl import Game, MarkovGame, games, parallel_env, vector_env
from apla_marl.games._array_formulas import ON_ARRAYS
from apla_marl.games.internal import Formula

SHAPES = [(2, 3, 4), (1, 3, 2), (2, 1, 3), (2, 2, 2), (2, 3, 1)]
LARGE = [
    "common_pool(players=9, levels=30)",
    "congestion(players=30, resources=3)",
    "congestion(players=8, resources=20)",
    "minimum_effort(players=6, levels=40)",
    "network_formation(players=6, link_cost=0.3)",
    "network_formation(players=19, neighbors='ring')",
    "network_formation(players=25, neighbors='grid')",
    "network_formation(players=6, neighbors=[[5,1,2,3,4],[],[0,4,5,1],[2],[3,0,1,5],[]])",
    "public_goods(players=70)",
    "pure_coordination(players=13)",
    "stag_hunt(players=70)",
]


def table(shape, first=0):
    """All payoffs differ, and are 100 apart, so a noisy reward still shows its cell."""
    return Game(100.0 * (first + np.arange(3 * np.prod(shape))).reshape(3, *shape))


def sure_markov(shapes=SHAPES):
    rng, ends = np.random.default_rng(0), len(shapes) + 1
    moves = [np.eye(ends)[rng.integers(ends, size=shape)] for shape in shapes]
    return MarkovGame([table(shape, 100 * k) for k, shape in enumerate(shapes)], moves, start=2)


def lottery(shape=(2, 3, 4), chances=(0.6, 0.1, 0.3)):
    return Game.lottery([table(shape, 1000 * (k + 1)) for k in range(len(chances))], chances)


def chancy_markov():
    """Its states differ in their actions, lotteries and noise, and its moves in their number."""
    rng = np.random.default_rng(1)
    stages = [
        lottery(SHAPES[0]).with_noise(2.0),
        table(SHAPES[1], 100).with_noise(3.0, "gaussian"),
        lottery(SHAPES[2], (0.2, 0.8)),
        table(SHAPES[3], 300).with_noise(0.5),
        table(SHAPES[4], 400),
    ]
    weights = [rng.integers(4, size=(*shape, 6)) + np.eye(6)[2] for shape in SHAPES]
    return MarkovGame(stages, [own / own.sum(-1, keepdims=True) for own in weights], start=0)


def leaves(value):
    if isinstance(value, dict):
        value = list(value.values())
    if isinstance(value, list | tuple):
        return [leaf for own in value for leaf in leaves(own)]
    return [value]


def row(value, copy):
    if isinstance(value, dict):
        return {key: row(own, copy) for key, own in value.items()}
    return value[copy]


def legal_actions(env, observations, rng):
    return {
        name: rng.integers(
            seen["action_mask"].sum(axis=-1)
            if isinstance(seen, dict)
            else env.action_space(name).n,
            size=getattr(env, "num_envs", None),
        )
        for name, seen in observations.items()
    }


def rollout(env, seed, steps=6):
    rng, outcomes = np.random.default_rng(0), [env.reset(seed=seed)]
    for _ in range(steps):
        outcomes.append(env.step(legal_actions(env, outcomes[-1][0], rng)))
    return outcomes


def zeros(env, **others):
    return {name: np.zeros(env.num_envs, int) for name in env.possible_agents} | others


def assert_matches_single_envs(game, observation="none", copies=7, steps=14):
    env = vector_env(game, copies, max_cycles=3, observation=observation)
    singles = [parallel_env(game, max_cycles=3, observation=observation) for _ in range(copies)]
    rng, (seen, infos), ends = np.random.default_rng(0), env.reset(seed=0), set()
    assert infos == {name: {} for name in env.possible_agents}
    for copy, single in enumerate(singles):
        np.testing.assert_equal(row(seen, copy), single.reset()[0])
    for _ in range(steps):
        actions = legal_actions(env, seen, rng)
        seen, *outcome, infos = env.step(actions)
        final = {name: info["final_observation"] for name, info in infos.items()}
        for copy, single in enumerate(singles):
            expected = single.step(row(actions, copy))
            np.testing.assert_equal([row(own, copy) for own in (final, *outcome)], expected[:4])
            ends.add((expected[2]["player_0"], expected[3]["player_0"]))
            shown = expected[0] if single.agents else single.reset()[0]
            np.testing.assert_equal(row(seen, copy), shown)
            np.testing.assert_equal(env.state()[copy], single.state())
            assert [own.dtype for own in leaves(seen)] == [own.dtype for own in leaves(shown)]
    for name in env.agents:
        assert env.observation_space(name) == singles[0].observation_space(name)
        assert env.action_space(name).n == singles[0].action_space(name).n
    return ends


@pytest.mark.parametrize("observation", ["none", "last_actions"])
@pytest.mark.parametrize("copies", [1, 3, 7])
def test_a_table_plays_as_in_the_single_env(lopsided, observation, copies):
    ends = assert_matches_single_envs(lopsided, observation, copies)
    assert ends == {(False, False), (False, True)}


def test_a_payoff_function_plays_as_in_the_single_env():
    game = Game.from_function(lambda p: [p[0] + 10 * p[1], p[2], -sum(p)], (2, 3, 4))
    assert_matches_single_envs(game, "last_actions")


@pytest.mark.parametrize("shapes", [SHAPES, [(2, 3, 4)] * 3], ids=["masks", "no masks"])
def test_a_markov_game_plays_as_in_the_single_env(shapes):
    ends = assert_matches_single_envs(sure_markov(shapes), steps=30)
    assert ends == {(False, False), (True, False), (False, True)}


@pytest.mark.parametrize("name", games.names())
def test_every_catalog_game_steps_within_its_spaces(name):
    env = vector_env(name, 5)
    seen, rewards, *_ = rollout(env, 0)[-1]
    for agent in env.agents:
        assert env.observation_space(agent).contains(row(seen[agent], 4))
        assert (rewards[agent].shape, rewards[agent].dtype) == ((5,), np.float64)


@pytest.mark.parametrize("name", LARGE)
def test_a_formula_without_a_table_pays_exactly_what_the_game_does(name):
    game, rng = games.make(name), np.random.default_rng(0)
    counts = np.array(game.action_counts)[:, None]
    profiles = rng.integers(counts, size=(len(counts), 300))
    profiles[:, :100] *= rng.random((len(counts), 100)) < 0.2  # Ties, and sparse networks.
    profiles[:, :1], profiles[:, 1:2] = 0, counts - 1
    env = vector_env(game, 300)
    env.reset()
    rewards = env.step(dict(zip(env.agents, profiles, strict=True)))[1]
    assert np.array(leaves(rewards)).T.tolist() == [list(game.payoff(p)) for p in profiles.T]


def test_every_array_formula_is_tested_and_an_unknown_one_still_plays(monkeypatch):
    sources = [games.make(name)._source for name in LARGE]
    assert all(isinstance(own, Formula) for own in sources)
    assert {own.rule for own in sources} == set(ON_ARRAYS)
    monkeypatch.delitem(ON_ARRAYS, sources[0].rule)
    assert_matches_single_envs(LARGE[0], steps=2)


def test_a_random_payoff_function_is_asked_for_every_copy_with_plain_integers():
    calls = itertools.count()
    env = vector_env(Game.from_function(lambda p: [next(calls), type(p[0]) is int], (2, 3)), 4)
    env.reset()
    np.testing.assert_equal(leaves(env.step(zeros(env))[1]), [[0, 1, 2, 3], [1, 1, 1, 1]])


def features(rewards, following):
    """Indicators and powers, whose means pin down the cell, the noise and the move together."""
    cells = np.round(rewards / 100)
    noise = rewards - 100 * cells
    drawn = [cells[0] // 1000 == k for k in range(4)]
    moved = [following == k for k in range(6)]
    together = [noise[0] * noise[1], noise[0] * following, cells[0] // 1000 * following]
    apart = cells[1:] - cells[0]  # A lottery draws one table for all players.
    powers = [*noise, *noise**2, *(abs(noise) > 2.0)]
    return np.array([*cells % 1000, *apart, *apart**2, *drawn, *moved, *powers, *together])


CHANCY = {
    "uniform": table((2, 3, 4)).with_noise(2.0),
    "gaussian": table((2, 3, 4)).with_noise(2.0, "gaussian"),
    "lottery": lottery().with_noise(1.0),
} | {
    f"markov from {start}": MarkovGame(chancy_markov().stages, chancy_markov().transitions, start)
    for start in range(5)
}


@pytest.mark.parametrize("game", CHANCY.values(), ids=CHANCY)
def test_draws_have_the_distribution_of_the_single_env(game):
    stage = game.stages[game.start] if isinstance(game, MarkovGame) else game
    env, single = vector_env(game, 40_000), parallel_env(game)
    profile = dict(zip(env.possible_agents, np.subtract(stage.action_counts, 1), strict=True))
    env.reset(seed=0)
    _, rewards, _, _, infos = env.step({name: np.full(40_000, a) for name, a in profile.items()})
    ours = features(np.array(leaves(rewards)), leaves(infos)[0].argmax(axis=1))
    single.reset(seed=1)
    steps = []
    for _ in range(4_000):
        single.reset()
        seen, rewards, *_ = single.step(profile)
        steps.append([*rewards.values(), leaves(seen)[0].argmax()])
    theirs = features(np.array(steps).T[:3], np.array(steps).T[3])
    error = np.sqrt(sum(own.var(axis=1) / own.shape[1] for own in (ours, theirs)))
    assert (abs(ours.mean(axis=1) - theirs.mean(axis=1)) <= 4.5 * error).all()


def test_copies_in_different_states_each_follow_their_own_chances_and_noise():
    game, rng = chancy_markov(), np.random.default_rng(0)
    env = vector_env(game, 100_000)
    seen = rollout(env, 0, steps=2)[-1][0]
    states, actions = env.state().argmax(axis=1), legal_actions(env, seen, rng)
    _, rewards, _, _, infos = env.step(actions)
    following, rewards = leaves(infos)[0].argmax(axis=1), np.array(leaves(rewards))
    profiles, noise = np.array(leaves(actions)).T, rewards - np.round(rewards, -2)
    for state, stage in enumerate(game.stages):
        squares = noise[:, states == state] ** 2
        variance = stage.noise**2 / (1 if stage.noise_kind == "gaussian" else 3)
        assert abs(squares.mean() - variance) <= 4.5 * squares.std() / squares.size**0.5
        for profile in np.ndindex(stage.action_counts):
            here = (states == state) & (profiles == profile).all(axis=1)
            chances, n = game.transitions[state][profile], here.sum()
            shares = np.bincount(following[here], minlength=6) / n
            assert (abs(shares - chances) <= 4.5 * np.sqrt(chances * (1 - chances) / n)).all()
            paid = rewards[:, here]
            error = paid.std(axis=1) / n**0.5
            assert (abs(paid.mean(axis=1) - stage.payoff(profile)) <= 4.5 * error).all()


@pytest.mark.parametrize("name", ["uniform", "gaussian", "lottery", "markov from 0"])
def test_copies_and_rounds_are_independent(name):
    env = vector_env(CHANCY[name], 4, max_cycles=1)
    env.reset(seed=0)
    rewards = np.array([env.step(zeros(env))[1]["player_1"] for _ in range(2_001)])
    correlations = np.corrcoef(np.hstack([rewards[1:], rewards[:-1]]).T) - np.eye(8)
    assert abs(correlations).max() < 4.5 / 2_000**0.5


@pytest.mark.parametrize("name", ["gaussian", "lottery", "markov from 0"])
def test_a_seed_repeats_and_a_reset_without_one_continues(name):
    env, twin = (vector_env(CHANCY[name], 9, max_cycles=4) for _ in range(2))
    first, second = rollout(env, 3), rollout(env, None)
    np.testing.assert_equal([rollout(twin, 3), rollout(twin, None)], [first, second])
    np.testing.assert_equal(rollout(env, 3), first)
    for other in (second, rollout(env, 4)):
        assert (other[1][1]["player_0"] != first[1][1]["player_0"]).all()


@pytest.mark.parametrize(
    "game",
    [chancy_markov(), lottery(), LARGE[-1], Game.from_function(lambda p: p, (2, 3))],
    ids=["markov", "lottery", "formula", "function"],
)
def test_a_pickle_continues_and_clones_of_a_new_env_differ(game):
    env = vector_env(game, 9, max_cycles=3, noise=0.5, noise_kind="uniform")
    new = pickle.dumps(env)
    rollout(env, 0, steps=2)
    clone = pickle.loads(pickle.dumps(env))
    for _ in range(3):
        np.testing.assert_equal(clone.step(zeros(env)), env.step(zeros(env)))
    first, second = (rollout(pickle.loads(new), None)[1][1]["player_0"] for _ in range(2))
    assert (first != second).all()


@pytest.mark.parametrize(
    ("game", "observation"),
    [(table((2, 3, 4)), "none"), (table((2, 3, 4)), "last_actions"), (chancy_markov(), "none")],
)
def test_a_caller_may_keep_and_modify_every_array(game, observation):
    env, twin = (vector_env(game, 5, max_cycles=2, observation=observation) for _ in range(2))
    kept = leaves(env.reset(seed=0))
    twin.reset(seed=0)
    for _ in range(3):
        for array in kept:
            array[...] = 1
        actions = zeros(env)
        outcome = env.step(actions)
        np.testing.assert_equal(outcome, twin.step(zeros(env)))
        kept += leaves([outcome, actions, env.state()])
    assert not any(np.shares_memory(*pair) for pair in itertools.combinations(kept, 2))


def test_max_cycles_can_be_changed_in_an_episode(lopsided):
    env = vector_env(lopsided, 2, max_cycles=2**63)
    assert not rollout(env, 0)[-1][3]["player_0"].any()
    env.max_cycles = 2
    assert [env.step(zeros(env))[3]["player_0"].all() for _ in range(3)] == [True, False, True]


@pytest.mark.parametrize("kind", [np.int8, np.uint8, np.int32, np.uint64, ">i4", list])
def test_actions_may_be_any_integers_in_any_order_of_players(kind):
    game = table((20, 30, 4))  # A place in its table is past what a byte holds.
    env, actions = (
        vector_env(game, 2),
        {"player_2": [3, 0], "player_1": [29, 1], "player_0": [19, 2]},
    )
    env.reset()
    rewards = env.step({k: v if kind is list else np.array(v, kind) for k, v in actions.items()})[1]
    assert rewards["player_1"].tolist() == [game.payoffs[1, 19, 29, 3], game.payoffs[1, 2, 1, 0]]


@pytest.mark.frameworks
def test_torch_integers_are_actions_and_torch_floats_are_not(lopsided):
    import torch

    env = vector_env(lopsided, 2)
    env.reset()
    for kind in (torch.int64, torch.int32, torch.uint8):
        rewards = env.step(zeros(env, player_2=torch.tensor([3, 1], dtype=kind)))[1]
        assert rewards["player_0"].tolist() == [4.0, 2.0]
    for bad in (torch.ones(2, requires_grad=True), torch.ones(2, dtype=torch.bfloat16)):
        with pytest.raises(ValueError, match="player_2 must be integers"):
            env.step(zeros(env, player_2=bad))


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"player_2": [0, 4, 0]}, "player_2 in copy 1 must be an integer from 0 to 3, not 4"),
        ({"player_0": [0, 0, -1]}, "player_0 in copy 2 .* not -1"),
        ({"player_0": np.full(3, 2**64 - 1, np.uint64)}, "not 18446744073709551615"),
        ({"player_1": [0.0, 0.0, 0.0]}, "must be integers .* not float64"),
        ({"player_1": [True, False, True]}, "not bool"),
        ({"player_1": 0}, r"shape \(3,\).* shape \(\)"),
        ({"player_1": [0]}, r"shape \(1,\)"),
        ({"player_1": [[0], [0], [0]]}, r"shape \(3, 1\)"),
        ({"player_1": [0, [0], 0]}, r"not \[0, \[0\], 0\]"),
        ({"player_1": None}, "player_1 are missing"),
        ({"player_9": [0, 0, 0]}, "player_9"),
        ({"player_1": [0, 0, 1]}, "player_1 has no action 1 in state 2, where copy 2 is"),
    ],
)
def test_bad_actions_are_refused_and_change_nothing(change, message):
    game = CHANCY["markov from 2"].with_noise(1.0)
    env, twin = (vector_env(game, 3, max_cycles=2) for _ in range(2))
    env.reset(seed=0)
    twin.reset(seed=0)
    with pytest.raises(ValueError, match=message):
        env.step({name: own for name, own in zeros(env, **change).items() if own is not None})
    for _ in range(3):
        np.testing.assert_equal(env.step(zeros(env)), twin.step(zeros(env)))


def test_a_payoff_function_that_fails_in_one_copy_changes_nothing():
    game = Game.from_function(lambda p: [np.nan if p[0] else 1.0, 0.0], (2, 3)).with_noise(1.0)
    env, twin = (vector_env(game, 2, max_cycles=2, observation="last_actions") for _ in range(2))
    env.reset(seed=0)
    twin.reset(seed=0)
    with pytest.raises(ValueError, match="payoff function returned"):
        env.step(zeros(env, player_0=[0, 1]))
    np.testing.assert_equal(env.step(zeros(env)), twin.step(zeros(env)))


def test_misuse_is_named(lopsided):
    env = vector_env(lopsided, 3)
    for call in (env.state, lambda: env.step(zeros(env))):
        with pytest.raises(ValueError, match="call reset"):
            call()
    env.reset()
    with pytest.raises(ValueError, match="dict by player name"):
        env.step(np.zeros((3, 3), int))
    with pytest.raises(ValueError, match="seed"):
        env.reset(seed=[1, 2, 3])
    with pytest.raises(ValueError, match="observe the state"):
        vector_env(sure_markov(), 3, observation="last_actions")


@pytest.mark.parametrize("num_envs", [0, -1, 2.5, True, "4", None])
def test_num_envs_must_be_a_count(num_envs):
    with pytest.raises(ValueError, match="num_envs must be a whole number"):
        vector_env("climbing", num_envs)


@pytest.mark.parametrize(
    ("game", "num_envs", "observation"),
    [("climbing", 10**13, "none"), ("stag_hunt(players=2000)", 10**6, "last_actions")],
)
def test_copies_past_the_memory_are_refused_at_once(game, num_envs, observation):
    with pytest.raises(ValueError, match=r"num_envs=.* GiB.*fewer copies"):
        vector_env(game, num_envs, observation=observation)


@pytest.mark.parametrize("game", [chancy_markov(), lottery(), *LARGE], ids=str)
def test_the_memory_check_covers_what_a_step_takes(game, monkeypatch):
    claimed = []
    monkeypatch.setattr("apla_marl._checks.fits_in_memory", lambda _, n, __: claimed.append(n))
    env = vector_env(game, 5_000, max_cycles=1)
    actions = legal_actions(env, env.reset()[0], np.random.default_rng(0))
    tracemalloc.start()
    try:
        env.step(actions)
        assert tracemalloc.get_traced_memory()[1] < claimed[-1]
    finally:
        tracemalloc.stop()


def test_no_game_needs_numba():
    code = f"""if True:
        import sys, apla_marl
        for name in [*apla_marl.games.names(), *{LARGE}]:
            env = apla_marl.vector_env(name, 2)
            env.step(dict.fromkeys(env.reset()[0], [0, 0]))
        print("numba" in sys.modules)
    """
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "False"
