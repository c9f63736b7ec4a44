import copy
import itertools
import pickle

import numpy as np
import pytest
from gymnasium.spaces import Box, Discrete

from apla_marl import Game, parallel_env

NAMES = ["player_0", "player_1", "player_2"]
ACTIONS = {"player_0": 1, "player_1": 0, "player_2": 3}

both_modes = pytest.mark.parametrize("observation", ["none", "last_actions"])
both_clones = pytest.mark.parametrize(
    "clone", [copy.deepcopy, lambda env: pickle.loads(pickle.dumps(env))], ids=["copy", "pickle"]
)


def started(game, seed=0, **arguments):
    env = parallel_env(game, **arguments)
    env.reset(seed=seed)
    return env


def rest_of_episode(env):
    rewards = []
    while env.agents:
        rewards.append(list(env.step(ACTIONS)[1].values()))
    return rewards


def test_each_player_is_paid_its_own_entry_of_every_profile(lopsided):
    env = started(lopsided)
    for profile in 2 * list(itertools.product(range(2), range(3), range(4))):
        rewards = env.step(dict(zip(NAMES, profile, strict=True)))[1]
        assert rewards == {name: lopsided.payoffs[i, *profile] for i, name in enumerate(NAMES)}


def test_actions_are_read_by_name_and_not_by_order(lopsided):
    rewards = started(lopsided).step({"player_2": 0, "player_1": 1, "player_0": 1})[1]
    assert tuple(rewards[name] for name in NAMES) == lopsided.payoff((1, 1, 0))


@both_modes
def test_observations_are_float32_vectors_that_are_never_all_zeros(lopsided, observation):
    env = parallel_env(lopsided, observation=observation)
    for observations in (env.reset()[0], env.step(dict.fromkeys(NAMES, 0))[0]):
        for name in NAMES:
            space, seen = env.observation_space(name), observations[name]
            assert isinstance(space, Box)
            assert seen.dtype == space.dtype == np.float32
            assert seen.ndim == 1
            assert len(seen) >= 2
            assert seen.any()
            assert space.contains(seen)


def test_the_default_observation_tells_nothing(lopsided):
    env = parallel_env(lopsided)
    assert env.reset()[0]["player_1"].tolist() == env.step(ACTIONS)[0]["player_1"].tolist()


def test_last_actions_are_one_hot_with_a_slot_for_no_round_yet(lopsided):
    env = parallel_env(lopsided, observation="last_actions")
    for _ in range(2):
        assert env.reset()[0]["player_1"].tolist() == [0, 0, 1, 0, 0, 0, 1, 0, 0, 0, 0, 1]
        assert env.step(ACTIONS)[0]["player_1"].tolist() == [0, 1, 0, 1, 0, 0, 0, 0, 0, 0, 1, 0]


@both_modes
def test_the_state_shows_the_last_actions_whatever_is_observed(lopsided, observation):
    env = started(lopsided, observation=observation)
    env.step(ACTIONS)
    assert np.flatnonzero(env.state()).tolist() == [1, 3, 10]
    assert env.state_space.contains(env.state())


def test_agents_are_a_list_and_each_space_is_always_the_same_object(lopsided):
    env = started(lopsided)
    assert env.agents == env.possible_agents == NAMES
    assert env.agents is not env.possible_agents
    assert [env.action_space(name) for name in NAMES] == [Discrete(2), Discrete(3), Discrete(4)]
    for name in NAMES:
        assert env.action_space(name) is env.action_space(name)
        assert env.observation_space(name) is env.observation_space(name)


@both_modes
@pytest.mark.parametrize("noise", [0.0, 0.25])
def test_every_step_gives_plain_values_that_a_trainer_may_modify(lopsided, observation, noise):
    env = parallel_env(lopsided, observation=observation, noise=noise, max_cycles=3)
    observations, infos = env.reset(seed=0)
    tables = (observations, infos)
    for played in (1, 2, 3):
        for name in NAMES:
            assert observations[name].any()
            assert infos[name] == {}
            observations[name][:], infos[name]["kept"] = 0, True
        for table in tables:
            table["__all__"] = table["player_0"] = None
        tables = observations, rewards, terminations, truncations, infos = env.step(ACTIONS)
        assert all(list(table) == NAMES for table in tables)
        assert all(type(reward) is float for reward in rewards.values())
        assert list(rewards.values()) == pytest.approx(lopsided.payoff((1, 0, 3)), abs=noise)
        assert all(flag is False for flag in terminations.values())
        assert all(flag is (played == 3) for flag in truncations.values())
        assert all(seen.any() for seen in observations.values())
        assert all(info == {} for info in infos.values())


def test_rewards_of_a_function_are_python_floats_and_are_asked_for_every_round():
    calls = itertools.count()
    env = started(Game.from_function(lambda profile: np.full(3, next(calls)), [2, 3, 4]))
    first, second = (env.step(ACTIONS)[1]["player_0"] for _ in range(2))
    assert type(first) is float
    assert second == first + 1


def test_stepping_outside_an_episode_is_an_error(lopsided):
    env = parallel_env(lopsided, max_cycles=2)
    with pytest.raises(ValueError, match=r"call reset\(\)"):
        env.step(ACTIONS)
    env.reset()
    assert len(rest_of_episode(env)) == 2
    assert env.agents == []
    with pytest.raises(ValueError, match=r"call reset\(\)"):
        env.step(ACTIONS)


def test_max_cycles_is_writable_and_checked(lopsided):
    env = started(lopsided)
    env.max_cycles = 7
    with pytest.raises(ValueError, match="max_cycles"):
        env.max_cycles = 0
    assert len(rest_of_episode(env)) == 7


@pytest.mark.parametrize("one", [np.int64(1), np.uint8(1), np.array(1)])
def test_numpy_integers_are_actions(lopsided, one):
    rewards = started(lopsided).step(dict.fromkeys(NAMES, one))[1]
    assert tuple(rewards.values()) == lopsided.payoff((1, 1, 1))


@pytest.mark.frameworks
def test_torch_integers_are_actions_and_torch_floats_are_not(lopsided):
    import torch

    env = started(lopsided)
    rewards = env.step(dict.fromkeys(NAMES, torch.tensor(1)))[1]
    assert tuple(rewards.values()) == lopsided.payoff((1, 1, 1))
    with pytest.raises(ValueError, match="integer"):
        env.step(dict.fromkeys(NAMES, torch.tensor(0.7)))


@pytest.mark.parametrize(
    ("actions", "message"),
    [
        *(
            (ACTIONS | {"player_1": bad}, "player_1 must be an integer from 0 to 2")
            for bad in (-1, 3, 0.7, 1.0, np.nan, None, "1", [1], np.array([0, 1]))
        ),
        ({"player_0": 0, "player_1": 0}, "player_2 is missing"),
        ({}, "player_0 is missing"),
        (ACTIONS | {"player_3": 0}, "player_3"),
        ([0, 0, 0], "dict by player name"),
        (np.zeros(3, int), "dict by player name"),
        (None, "dict by player name"),
    ],
)
def test_bad_actions_are_named_and_change_nothing(noisy, actions, message):
    env, twin = (started(noisy, max_cycles=4) for _ in range(2))
    with pytest.raises(ValueError, match=message):
        env.step(actions)
    assert env.state().tolist() == twin.state().tolist()
    assert rest_of_episode(env) == rest_of_episode(twin)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"observation": "last_action"}, "did you mean 'last_actions'"),
        ({"render_mode": "rgb_array"}, "render_mode"),
        ({"max_cycles": 2.5}, "max_cycles"),
        ({"player": 3}, "did you mean 'players'"),
    ],
)
def test_bad_arguments_are_named(arguments, message):
    with pytest.raises(ValueError, match=message):
        parallel_env("stag_hunt", **arguments)


def test_a_seed_repeats_a_whole_noisy_episode(noisy):
    env = started(noisy, max_cycles=50)
    first = rest_of_episode(env)
    env.reset(seed=0)
    assert rest_of_episode(env) == first
    env.reset(seed=1)
    assert rest_of_episode(env) != first


def test_a_reset_without_a_seed_continues_the_stream(noisy):
    env = started(noisy, max_cycles=5)
    first = rest_of_episode(env)
    env.reset()
    assert first + rest_of_episode(env) == rest_of_episode(started(noisy, max_cycles=10))


@pytest.mark.parametrize(("kind", "deviation"), [("uniform", 0.5 / 3**0.5), ("gaussian", 0.5)])
def test_noise_is_centred_and_independent_across_players(lopsided, kind, deviation):
    rounds = 4_000
    env = started(lopsided, noise=0.5, noise_kind=kind, max_cycles=rounds)
    noise = (np.array(rest_of_episode(env)) - lopsided.payoff((1, 0, 3))) / deviation
    error = rounds**-0.5
    assert np.abs(noise.mean(axis=0)).max() < 4 * error
    assert np.abs(np.cov(noise.T) - np.eye(3)).max() < 4 * 2**0.5 * error


@both_clones
def test_a_clone_continues_exactly_from_the_middle_of_an_episode(noisy, clone):
    env = started(noisy, max_cycles=10)
    env.step(ACTIONS)
    twin = clone(env)
    assert twin.state().tolist() == env.state().tolist()
    assert rest_of_episode(twin) == rest_of_episode(env)


@both_clones
def test_clones_of_a_new_env_do_not_share_their_noise(noisy, clone):
    env = parallel_env(noisy, max_cycles=3)
    first, second = clone(env), clone(env)
    first.reset()
    second.reset()
    assert rest_of_episode(first) != rest_of_episode(second)


def test_rendering_returns_or_prints_the_last_round(capsys):
    line = "stag_hunt, round 1: (A, B) pays (1, 3)"
    for mode, returned, printed in [(None, None, ""), ("ansi", line, ""), ("human", None, line)]:
        env = started("stag_hunt", render_mode=mode)
        env.step({"player_0": 0, "player_1": 1})
        assert env.render_mode == mode
        assert capsys.readouterr().out.strip() == printed
        assert env.render(mode) == returned  # RLlib passes an argument.


def test_a_game_too_large_for_a_table_is_played():
    env = started("stag_hunt", players=100)
    assert set(env.step(dict.fromkeys(env.agents, 0))[1].values()) == {5.0}
