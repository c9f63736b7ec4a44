import copy
import pickle
from functools import partial

import gymnasium
import numpy as np
import pettingzoo
import pytest
from gymnasium.spaces import Box, Discrete
from gymnasium.utils.env_checker import check_env
from gymnasium.vector import AsyncVectorEnv, SyncVectorEnv

import apla_marl
from apla_marl import APLA, Game, games, make_agents, parallel_env
from apla_marl.envs import single_seat_env

# Player 0's reward is the action of player 1, which shows the opponent's stream.
MIRROR = Game([np.tile(np.arange(10), (10, 1)), np.ones((10, 10))])

both_modes = pytest.mark.parametrize("observation", ["none", "last_actions"])
both_clones = pytest.mark.parametrize(
    "clone", [copy.deepcopy, lambda env: pickle.loads(pickle.dumps(env))], ids=["copy", "pickle"]
)


class Spy:
    """Plays its first action, and logs what it is told."""

    def __init__(self, action_space, seed=None):
        self.action, self.log = int(action_space.start), []

    def act(self, observation=None):
        self.log.append(("act", observation.tolist()))
        return self.action

    def learn(self, reward):
        self.log.append(("learn", reward))

    def end_episode(self, observation, terminated):
        self.log.append(("end", None if observation is None else observation.tolist(), terminated))


class Relay(pettingzoo.ParallelEnv):
    """Each runner is in from one round to another, sees (its number, the round), and is paid
    ten times its number plus its action. The arrays of observations are reused."""

    def __init__(self, shows_leavers=True, **spans):
        self.spans, self.shows_leavers = spans, shows_leavers
        self.possible_agents = list(spans)
        self.arrays = {name: np.array([i, 0], np.float32) for i, name in enumerate(spans)}

    def action_space(self, agent):
        return Discrete(2, start=5)

    def observation_space(self, agent):
        return Box(0, 99, (2,))

    def reset(self, seed=None, options=None):
        self.round, self.options = 0, options
        return self.advance(), {name: {"name": name} for name in self.spans}

    def advance(self):
        self.agents = [name for name, span in self.spans.items() if self.round in range(*span)]
        for array in self.arrays.values():
            array[1] = self.round
        return {k: v for k, v in self.arrays.items() if self.shows_leavers or k in self.agents}

    def step(self, actions):
        assert list(actions) == self.agents
        self.round += 1
        rewards = {name: 10 * self.arrays[name][0] + action for name, action in actions.items()}
        observations = self.advance()
        left = {name: np.bool_(name not in self.agents) for name in actions}
        infos = {name: {"name": name} for name in self.spans}
        return observations, rewards, left, dict.fromkeys(actions, False), infos


def rewards(env, rounds=30):
    return [env.step(0)[1] for _ in range(rounds)]


def started(*arguments, seed=0, **options):
    env = single_seat_env(*arguments, **options)
    env.reset(seed=seed)
    return env


@pytest.mark.parametrize(
    ("name", "observation"),
    [(name, "none") for name in games.names()]
    + [
        (name, "last_actions") for name in games.names() if isinstance(games.make(name), games.Game)
    ],
)
def test_gymnasiums_checker_accepts_a_catalog_game(name, observation):
    check_env(gymnasium.make(f"apla_marl/{name}-v0", observation=observation).unwrapped)


@pytest.mark.parametrize("seat", range(3))
def test_gymnasiums_checker_accepts_every_seat_of_a_noisy_game(noisy, seat):
    check_env(single_seat_env(noisy, seat=seat, observation="last_actions"), skip_render_check=True)


def test_gymnasiums_checker_accepts_pettingzoos_own_game():
    rps = pettingzoo.make("parallel", "classic/rps-v2")
    check_env(single_seat_env(rps, opponents="optimistic_apla"), skip_render_check=True)


@pytest.mark.parametrize("seat", [0, 1, 2, np.int64(1), "player_2"])
def test_the_caller_and_the_opponents_sit_in_their_own_seats(lopsided, seat):
    index, profile = int(str(seat)[-1]), [1, 2, 3]
    opponents = [f"fixed(action={action})" for i, action in enumerate(profile) if i != index]
    env = started(lopsided, opponents=opponents, seat=seat)
    profile[index] = 0
    assert (env.seat, env.action_space) == (f"player_{index}", Discrete(index + 2))
    assert env.step(0)[1] == lopsided.payoff(profile)[index]


def test_opponents_may_be_given_by_name(lopsided):
    opponents = {"player_2": "fixed(action=3)", "player_0": "fixed(action=1)"}
    assert (
        started(lopsided, opponents=opponents, seat=1).step(2)[1] == lopsided.payoff((1, 2, 3))[1]
    )


def test_a_game_of_one_player_needs_no_opponents():
    assert started(Game([[3, 4]])).step(1)[1] == 4.0


def test_an_opponent_is_suited_to_negative_payoffs():
    assert started("climbing").opponents["player_1"].reward_range == "auto"


def test_apla_learns_its_best_response_across_episodes_until_a_seeded_reset():
    env = started("stag_hunt", opponents="apla(step_size=0.01)", max_cycles=10)
    for _ in range(100):
        rewards(env, 10)
        env.reset()
    assert env.opponents["player_1"].strategy[0] > 0.99
    env.reset(seed=0)
    assert env.opponents["player_1"].strategy.tolist() == [0.5, 0.5]


def test_a_seed_repeats_the_opponents_and_the_noise(noisy):
    env = started(noisy)
    first = rewards(env)
    env.reset(seed=0)
    assert rewards(env) == first
    assert rewards(started(noisy, seed=1)) != first


def test_a_ready_opponent_is_a_template_on_a_new_stream():
    template = APLA(10, initial_strategy=[0.5, 0.5] + [0.0] * 8, tremble=0.0, seed=0)
    before = template.state_dict()
    first, second = (rewards(started(MIRROR, opponents=template, seed=seed)) for seed in (0, 1))
    assert set(first) == {0.0, 1.0}
    assert first != second
    assert template.state_dict() == before


def test_an_opponent_shares_no_stream_with_an_agent_made_from_the_same_seed():
    theirs = rewards(started(MIRROR, opponents="random", seed=0))
    for agent in make_agents(MIRROR, "random", seed=0).values():
        assert [agent.act() for _ in theirs] != theirs


@pytest.mark.parametrize("action", [-1, 2, 0.7, 1.0, None, "0", np.array([0, 1])])
def test_a_bad_action_changes_nothing(noisy, action):
    env, twin = started(noisy), started(noisy)
    with pytest.raises(ValueError, match="player_0 must be an integer from 0 to 1"):
        env.step(action)
    for name, opponent in env.opponents.items():
        assert opponent.state_dict() == twin.opponents[name].state_dict()
    assert rewards(env) == rewards(twin)


def test_a_bad_seed_changes_nothing(noisy):
    env = started(noisy)
    with pytest.raises(ValueError, match="seed"):
        env.reset(seed=-1)
    assert rewards(env) == rewards(started(noisy))


def test_an_opponents_bad_action_is_named_and_ends_the_episode():
    env = started("stag_hunt", opponents=Spy)
    env.opponents["player_1"].action = 2
    with pytest.raises(ValueError, match="player_1 must be an integer from 0 to 1"):
        env.step(0)
    with pytest.raises(ValueError, match=r"call reset\(\)"):
        env.step(0)


def test_an_episode_is_truncated_at_max_cycles_and_then_needs_a_reset():
    env = single_seat_env("stag_hunt")
    assert (env.max_cycles, env.opponents) == (1000, {})
    env.max_cycles = 2
    for _ in range(2):
        with pytest.raises(ValueError, match=r"call reset\(\)"):
            env.step(0)
        env.reset()
        assert [env.step(0)[2:] for _ in range(2)] == [(False, False, {}), (False, True, {})]


@both_clones
def test_clones_of_a_new_env_do_not_share_a_stream(clone):
    for env in (
        single_seat_env(MIRROR, opponents=APLA(10, seed=0)),
        single_seat_env("stag_hunt", opponents="fixed", noise=0.5),
    ):
        assert env.np_random is not None  # Gymnasium makes it on demand, and it is then cloned.
        first, second = clone(env), clone(env)
        first.reset()
        second.reset()
        assert rewards(first) != rewards(second)


@both_clones
def test_a_clone_continues_exactly_from_the_middle_of_an_episode(noisy, clone):
    env = started(noisy)
    rewards(env)
    twin = clone(env)
    assert rewards(twin) == rewards(env)


@pytest.mark.parametrize("vector", [SyncVectorEnv, partial(AsyncVectorEnv, context="spawn")])
def test_each_copy_in_a_vector_env_has_its_own_opponents_and_stream(vector):
    make = partial(single_seat_env, MIRROR, opponents=APLA(10, seed=0))
    envs = vector([make] * 2)
    try:
        envs.reset()
        unseeded = np.transpose([envs.step([0, 0])[1] for _ in range(30)]).tolist()
        envs.reset(seed=5)
        seeded = np.transpose([envs.step([0, 0])[1] for _ in range(30)]).tolist()
    finally:
        envs.close()
    assert unseeded[0] != unseeded[1]
    assert seeded == [rewards(started(MIRROR, seed=seed)) for seed in (5, 6)]


def test_copies_that_share_one_multi_agent_env_are_refused():
    envs = SyncVectorEnv([partial(single_seat_env, parallel_env("stag_hunt"))] * 2)
    envs.reset(seed=0)
    with pytest.raises(ValueError, match="give each its own"):
        envs.step([0, 0])


def test_opponents_get_their_own_observations_and_rewards_and_may_leave():
    env = single_seat_env(Relay(me=(0, 2), early=(0, 1), late=(1, 9)), opponents=Spy, seat="me")
    first, info = env.reset(options={"lap": 1})
    steps = [env.step(6), env.step(5)]
    assert (first.tolist(), info) == ([0, 0], {"name": "me"})
    assert [(seen.tolist(), *rest) for seen, *rest in steps] == [
        ([0, 1], 6.0, False, False, {"name": "me"}),
        ([0, 2], 5.0, True, False, {"name": "me"}),
    ]
    assert [type(value) for value in steps[1][1:4]] == [float, bool, bool]
    assert env.opponents["early"].log == [("act", [1, 0]), ("learn", 15.0), ("end", [1, 1], True)]
    assert env.opponents["late"].log == [("act", [2, 1]), ("learn", 25.0), ("end", [2, 2], False)]


def test_opponents_play_on_until_the_seat_joins():
    env = single_seat_env(Relay(other=(0, 9), me=(2, 9)), opponents=Spy, seat=1)
    assert env.reset()[0].tolist() == [1, 2]
    assert env.opponents["other"].log.count(("learn", 5.0)) == 2


def test_a_seat_that_never_joins_is_an_error():
    env = single_seat_env(Relay(other=(0, 2), me=(5, 9)), opponents=Spy, seat="me")
    with pytest.raises(ValueError, match="ended before me joined"):
        env.reset()


def test_a_seat_that_is_shown_nothing_on_leaving_still_gets_an_observation():
    env = started(Relay(shows_leavers=False, me=(0, 1), other=(0, 1)), opponents=Spy)
    assert env.observation_space.contains(env.step(5)[0])
    assert env.opponents["other"].log[-1] == ("end", None, True)


@pytest.mark.parametrize("max_cycles", [1, 5], ids=["at the end", "mid-episode"])
def test_opponents_are_told_once_of_an_episode_that_is_reset(max_cycles):
    env = started("stag_hunt", opponents=Spy, max_cycles=max_cycles)
    env.step(1)
    env.reset()
    env.reset()
    assert env.opponents["player_1"].log == [("act", [1, 1]), ("learn", 1), ("end", [1, 1], False)]


def test_options_reach_the_env_and_max_cycles_stays_with_it():
    relay = Relay(me=(0, 1))
    env = single_seat_env(relay)
    env.reset(options={"lap": 1})
    assert relay.options == {"lap": 1}
    with pytest.raises(AttributeError, match="belongs to the env"):
        env.max_cycles = 5


def test_it_renders_the_game():
    env = started("stag_hunt", opponents="fixed", render_mode="ansi")
    env.step(1)
    assert env.render() == "stag_hunt, round 1: (B, A) pays (3, 1)"


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        *(({"seat": seat}, "seat must be a whole number from 0 to 1") for seat in (2, -1, True)),
        ({"seat": "player1"}, "did you mean 'player_1'"),
        ({"opponents": "alpa"}, "did you mean 'apla'"),
        ({"opponents": ["apla", "pla"]}, "2 entries for 1 seats"),
        ({"opponents": APLA(3)}, "the seat's own action space"),
        ({"opponents": lambda space, seed: None}, "lacks act"),
        ({"max_cycles": 0}, "max_cycles"),
        ({"render_mode": "rgb_array"}, "render_mode"),
        ({"oponents": "pla"}, "oponents"),
    ],
)
def test_bad_arguments_are_refused_when_the_env_is_made(arguments, message):
    with pytest.raises(ValueError, match=message):
        single_seat_env("stag_hunt", **arguments)


@pytest.mark.parametrize("arguments", [{"max_cycles": 1000}, {"observation": "none"}, {"noise": 1}])
def test_a_games_arguments_are_not_ignored_for_a_ready_env(arguments):
    with pytest.raises(ValueError, match="cannot be set on a ready env"):
        single_seat_env(parallel_env("stag_hunt"), **arguments)


def test_our_aec_env_plays_as_its_game():
    def rewards(given):
        view = single_seat_env(given, opponents="random")
        view.reset(seed=0)
        return [view.step(t % 2)[1] for t in range(20)]

    assert rewards(apla_marl.env("chicken")) == rewards("chicken")


def test_continuous_actions_are_refused():
    relay = Relay(me=(0, 1))
    relay.action_space = lambda agent: Box(0, 1, (1,))
    with pytest.raises(ValueError, match="discretise"):
        single_seat_env(relay)


@pytest.mark.frameworks
@both_modes
@pytest.mark.parametrize("seat", range(3))
def test_stable_baselines_checker_accepts_every_seat(noisy, seat, observation):
    from stable_baselines3.common import env_checker

    env = single_seat_env(noisy, seat=seat, observation=observation, render_mode="ansi")
    env_checker.check_env(env, skip_render_check=False)


@pytest.mark.frameworks
def test_stable_baselines_makes_a_vector_env_from_the_id():
    from stable_baselines3.common.env_util import make_vec_env

    envs = make_vec_env("apla_marl/stag_hunt-v0", 2, seed=0, env_kwargs={"max_cycles": 7})
    envs.reset()
    first, second = np.transpose([envs.step(np.array([0, 0]))[1] for _ in range(30)]).tolist()
    assert set(first) == {1.0, 5.0}
    assert first != second


@pytest.mark.frameworks
def test_a_seat_of_a_particle_env_passes_the_checker_and_repeats():
    from mpe2 import simple_adversary_v3
    from stable_baselines3.common import env_checker

    env = single_seat_env(
        simple_adversary_v3.parallel_env(), opponents="optimistic_apla", seat="agent_1"
    )
    env_checker.check_env(env)
    runs = []
    for seed in (0, 0, 1):
        env.reset(seed=seed)
        runs.append(rewards(env, 20))
    assert runs[0] == runs[1] != runs[2]
