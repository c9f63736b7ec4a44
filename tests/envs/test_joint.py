"""The tuple form, and what EPyMARL's gymma wrapper and runners ask of it."""

import pickle
import subprocess
import sys

import gymnasium
import numpy as np
import pytest
from gymnasium.spaces import Discrete, Tuple, flatdim, flatten
from gymnasium.wrappers import TimeLimit

from apla_marl import Game, MarkovGame, games, joint_env, parallel_env

pytestmark = pytest.mark.filterwarnings("error")
CLIMBING = "apla_marl:apla_marl/climbing_joint-v0"


@pytest.fixture
def masked(lopsided):
    """The first state has 2, 2 and 1 of the 2, 3 and 4 actions. The second ends the episode."""
    narrow = Game(-np.arange(1.0, 13.0).reshape(3, 2, 2, 1))
    moves = [np.tile([0, 1, 0], (2, 2, 1, 1)), np.tile([0, 0, 1], (2, 3, 4, 1))]
    return MarkovGame([narrow, lopsided], moves)


def test_the_id_meets_the_contract_of_epymarl():
    env = TimeLimit(gymnasium.make(CLIMBING), max_episode_steps=3)
    assert env.unwrapped.n_agents == 2
    assert env.action_space == Tuple([Discrete(3)] * 2)
    # Its state is the observations end to end, and it would take state_size for their length.
    assert not hasattr(env.unwrapped, "state_size")
    env.unwrapped.seed(7)
    for _ in range(2):
        assert env.reset(seed=None, options=None)[1] == {}
        for step in range(3):
            seen, rewards, terminated, truncated, info = env.step([1, 2])
            assert rewards == list(games.make("climbing").payoff((1, 2)))
            assert [type(own) for own in rewards] == [float, float]
            assert terminated is False
            assert truncated is (step == 2)
            assert info == {}  # Its runners add up the values.
            for space, own in zip(env.observation_space, seen, strict=True):
                assert flatten(space, own).shape == (flatdim(space),) == (2,)
            assert env.render() is None
    env.close()


def test_a_new_process_finds_the_id_without_a_warning():
    code = f"import gymnasium as g; e = g.make({CLIMBING!r}); e.reset(); print(e.step([0, 0])[1])"
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert (done.stdout.strip(), done.stderr) == ("[11.0, 11.0]", "")


@pytest.mark.parametrize("name", games.names())
def test_every_catalog_game_is_registered(name):
    env, game = gymnasium.make(f"apla_marl/{name}_joint-v0"), games.make(name)
    assert tuple(space.n for space in env.action_space) == game.action_counts
    assert env.observation_space.contains(env.reset(seed=0)[0])
    seen, rewards, *_ = env.step(env.action_space.sample())
    assert env.observation_space.contains(seen)
    assert len(rewards) == env.unwrapped.n_agents == game.num_players


@pytest.mark.parametrize("form", [list, tuple, np.array])
def test_it_plays_as_the_parallel_env_does(noisy, form):
    options = {"game": noisy, "max_cycles": 24, "observation": "last_actions"}
    env, single = gymnasium.make(CLIMBING, **options), parallel_env(**options)
    np.testing.assert_equal(env.reset(seed=5)[0], tuple(single.reset(seed=5)[0].values()))
    for profile in np.ndindex(2, 3, 4):
        seen, rewards, terminated, truncated, _ = env.step(form(profile))
        expected = single.step(dict(zip(single.agents, profile, strict=True)))
        np.testing.assert_equal(seen, tuple(expected[0].values()))
        np.testing.assert_equal(env.unwrapped.state(), single.state())
        assert rewards == list(expected[1].values())
        assert (terminated, truncated) == (False, not single.agents)
    with pytest.raises(ValueError, match="call reset"):
        env.step([0, 0, 0])


def test_players_keep_their_order_past_ten():
    env = joint_env(Game.from_function(lambda profile: profile, [12] * 12))
    env.reset()
    assert env.step(range(12))[1] == list(range(12))


def test_one_seed_decides_all_later_episodes(noisy):
    def episodes(seed):
        env = joint_env(noisy)
        env.seed(seed)
        return [(env.reset(), env.step([0, 1, 2]))[1][1] for _ in range(2)]

    assert episodes(1) == episodes(np.int64(1)) != episodes(2)
    assert episodes(1)[0] != episodes(1)[1]


def test_masks_are_in_the_observations_and_survive_flattening(masked):
    env = gymnasium.make(CLIMBING, game=masked)
    seen, info = env.reset(seed=0)
    assert [own["action_mask"].tolist() for own in seen] == [[1, 1], [1, 1, 0], [1, 0, 0, 0]]
    assert [len(flatten(*own)) for own in zip(env.observation_space, seen, strict=True)] == [
        5,
        6,
        7,
    ]
    assert info == {}
    assert env.step([1, 1, 0])[1:] == ([-4.0, -8.0, -12.0], False, False, {})
    assert env.step([1, 2, 3])[1:] == ([24.0, 48.0, 72.0], True, False, {})


def test_a_hidden_action_is_refused_with_advice_that_works(masked):
    env = joint_env(masked)
    env.reset()
    with pytest.raises(ValueError, match=r"player_1 has no action 2.*masked_actions='clip'"):
        env.step([0, 2, 3])
    assert env.step([0, 1, 0])[1] == [-2.0, -6.0, -10.0]
    env = gymnasium.make(CLIMBING, game=masked, masked_actions="clip")
    for _ in range(2):
        env.reset()[0][1]["action_mask"][:] = 1  # The caller's copy is not the one that counts.
        with pytest.raises(ValueError, match="from 0 to 2, not 3"):
            env.step([0, 3, 0])
        assert env.step([0, 2, 3])[1] == [-2.0, -6.0, -10.0]
        assert env.step([0, 2, 3])[1] == [12.0, 36.0, 60.0]


@pytest.mark.parametrize(
    "actions",
    [
        0,
        np.int64(0),
        [0, 0],
        [0] * 4,
        {0: 0, 1: 0, 2: 0},
        {0, 1, 2},
        "000",
        [0, 0, 4],
        [-1, 0, 0],
        np.zeros(3),
        np.zeros((3, 1), int),
    ],
    ids=repr,
)
def test_bad_actions_are_refused_and_change_nothing(noisy, actions):
    env = joint_env(noisy, max_cycles=2)
    env.reset(seed=0)
    twin = pickle.loads(pickle.dumps(env))
    with pytest.raises(ValueError, match="must be"):
        env.step(actions)
    assert env.step([1, 2, 3])[1:] == twin.step([1, 2, 3])[1:]


def test_arguments_reach_the_game_and_bad_ones_are_named():
    env = gymnasium.make("apla_marl/stag_hunt_joint-v0", players=3, render_mode="ansi")
    env.unwrapped.max_cycles = 1
    env.reset()
    assert env.step([0, 0, 0])[3]
    assert "(A, A, A) pays (5, 5, 5)" in env.render()
    with pytest.raises(ValueError, match="masked_actions"):
        joint_env("climbing", masked_actions="ignore")
