"""Who moves, who is credited with what, and who sees which mask."""

import numpy as np
import pettingzoo
import pytest
from gymnasium.utils import seeding
from gymnasium.utils.env_checker import check_env
from pettingzoo.utils import BaseParallelWrapper, parallel_to_aec
from pettingzoo.utils.conversions import turn_based_aec_to_parallel

import apla_marl
from apla_marl import make_agents, play, single_seat_env, turns
from apla_marl.agents import OpenSpielAgent, QLearning

CREDIT = {"a": [1, 20, 256], "b": [96], "c": [640]}
RETURNS = [277.5, 98, 648]


def not_the_last(name, step):
    return np.array([1, 1, 0], np.int8)


def by_turns(name, step):
    return np.full(3, "ab"[step % 2] == name, np.int8)


class Unusual(pettingzoo.ParallelEnv):
    """A wrapper that keeps its env under a name of its own."""

    def __init__(self, env):
        self._inner, self.possible_agents = env, env.possible_agents
        self.action_space, self.reset, self.step = env.action_space, env.reset, env.step

    @property
    def agents(self):
        return self._inner.agents


def episode(view, action):
    observation, _ = view.reset(seed=0)
    observations, rewards, is_over = [observation], [], False
    while not is_over:
        observation, reward, terminated, truncated, _ = view.step(action)
        is_over = terminated or truncated
        observations.append(observation)
        rewards.append(reward)
    return observations, rewards


@pytest.mark.parametrize("learn", [True, False])
@pytest.mark.parametrize("form", [lambda env: env, parallel_to_aec])
def test_a_mask_in_the_info_is_kept_to(toys, form, learn):
    env = toys.Together(mask=not_the_last)
    play(form(env), ["random", "apla"], episodes=50, learn=learn, seed=0)
    assert {own["a"] for own in env.played} == {own["b"] for own in env.played} == {0, 1}


def test_the_single_seat_s_opponents_keep_to_it_and_the_seat_gets_it_in_its_info(toys):
    env = toys.Together(mask=not_the_last, length=200)
    view = single_seat_env(env, opponents="random")
    observation, info = view.reset(seed=0)
    assert (observation, info["action_mask"].tolist()) == (0, [1, 1, 0])
    episode(view, 0)
    assert {own["b"] for own in env.played} == {0, 1}


def test_only_an_agent_that_reads_masks_has_its_observation_changed(toys):
    reader, other = toys.Spy(reads_masks=True), toys.Spy()
    play(toys.Together(mask=not_the_last, length=1), [reader, other])
    assert other.seen == [0]
    [seen] = reader.seen
    assert (seen["observation"], seen["action_mask"].tolist()) == (0, [1, 1, 0])


def test_a_mask_in_the_info_is_no_part_of_the_state(toys):
    from open_spiel.python.algorithms.tabular_qlearner import QLearner

    env = toys.Together(mask=lambda name, step: np.roll([1, 1, 0], step))
    ours = QLearning(3, discount=0.5, seed=0)
    theirs = OpenSpielAgent(QLearner(0, 3, discount_factor=0.5), seed=0)
    play(env, [ours, theirs], episodes=5)
    assert ours.state_dict()["other_states"] == {}
    assert list(theirs.learner._q_values) == ["0"]


@pytest.mark.parametrize("form", [lambda env: env, parallel_to_aec])
def test_a_player_whose_mask_is_all_zeros_waits_and_its_rewards_add_up(toys, form):
    spies = [toys.Spy(1), toys.Spy(2)]
    env = toys.Together(mask=by_turns, pay=lambda action: 1.0 + 10 * action)
    result = play(form(env), spies)
    assert [own.rewards for own in spies] == [[12, 12], [22, 21]]
    assert result.mean_returns.tolist() == [[24, 44]]
    assert result.rounds == 4


@pytest.mark.parametrize("form", [lambda env: env, parallel_to_aec])
def test_an_env_in_which_nobody_can_ever_move_is_an_error(toys, form):
    env = toys.Together(mask=lambda name, step: np.zeros(3), length=None)
    with pytest.raises(ValueError, match="no player could move"):
        play(form(env), "random")


def test_what_is_paid_while_all_wait_at_the_start_counts_in_the_return(toys):
    spies = [toys.Spy(), toys.Spy()]
    result = play(toys.Together(mask=lambda name, step: np.full(3, step > 1)), spies, episodes=2)
    assert spies[0].rewards == [1, 1, 1, 1]
    assert result.mean_returns.tolist() == [[4, 4]]


@pytest.mark.parametrize("form", [lambda env: env, parallel_to_aec])
@pytest.mark.parametrize("reward", [np.array([2.0]), np.array(2), np.float32(2), 2])
def test_a_reward_may_be_any_one_number(toys, form, reward):
    spy = toys.Spy()
    result = play(form(toys.Together(pay=lambda _: reward)), [spy, "apla"], seed=0)
    assert [(type(own), own) for own in spy.rewards] == [(float, 2.0)] * 4
    assert result.mean_returns.tolist() == [[8, 8]]
    assert episode(single_seat_env(form(toys.Together(pay=lambda _: reward))), 0)[1] == [2.0] * 4


@pytest.mark.parametrize("reward", [np.array([1.0, 2.0]), None])
def test_any_other_reward_is_refused(toys, reward):
    with pytest.raises(ValueError, match="the reward of a must be one number"):
        play(toys.Together(pay=lambda _: reward), "random")


def test_a_move_earns_what_accumulates_until_the_next_turn(toys, three_take_turns):
    spies = {name: toys.Spy() for name in "abc"}
    result = play(three_take_turns, spies, episodes=2)
    assert {name: own.rewards for name, own in spies.items()} == {
        name: own * 2 for name, own in CREDIT.items()
    }
    assert [own.seen for own in spies.values()] == [[0, 1, 4] * 2, [2] * 2, [3] * 2]
    assert [own.ends for own in spies.values()] == [[True, True]] * 3
    assert result.mean_returns.tolist() == [RETURNS]
    assert result.mean_rewards[0] == pytest.approx([277 / 3, 96, 640])
    assert result.rounds == 10


def test_a_player_who_never_moves_has_a_return_and_is_told_nothing(toys):
    spies = [toys.Spy() for _ in range(3)]
    result = play(toys.Scripted([("a", {"a": 1.0, "c": -1.0}, "abc")]), spies)
    assert result.mean_returns.tolist() == [[1, 0, -1]]
    assert (spies[2].rewards, spies[2].ends) == ([], [])


def test_an_env_that_pays_again_as_it_removes_players_pays_once(toys):
    class Stale(toys.Scripted):
        def _was_dead_step(self, action):
            paid = dict(self.rewards)
            super()._was_dead_step(action)
            self.rewards = {name: paid[name] for name in self.agents}
            self._accumulate_rewards()

    env = Stale([("a", {"a": 1.0, "b": -2.0, "c": 4.0}, "abc")])
    assert play(env, "random").mean_returns.tolist() == [[1, -2, 4]]


def test_an_env_that_drops_a_player_without_its_reward_is_refused(toys):
    class Abrupt(toys.Scripted):
        def _deads_step_first(self):
            self.agents = []

    with pytest.raises(ValueError, match="removed a before"):
        play(Abrupt([("a", {"a": 1.0}, "abc")]), "random")


def test_a_seed_repeats_all_episodes_of_an_env_that_forgets_its_generator(toys):
    class Forgetful(toys.Together):
        def reset(self, seed=None, options=None):
            self.np_random, _ = seeding.np_random(seed)
            self.pay = lambda _: self.np_random.random()
            return super().reset()

    def returns(seed):
        return play(Forgetful(length=1), "random", rounds=5, seed=seed).history.mean_returns

    assert np.array_equal(returns(0), returns(0))
    assert np.unique([returns(0), returns(1)]).size == 20


@pytest.mark.parametrize("wrap", [lambda env: env, BaseParallelWrapper, Unusual])
def test_turns_behind_the_parallel_api_get_the_same_credit(toys, three_take_turns, wrap):
    spies = {name: toys.Spy() for name in "abc"}
    three_take_turns.opening = {}  # The conversion has no place for it.
    result = play(wrap(turn_based_aec_to_parallel(three_take_turns)), spies)
    assert {name: own.rewards for name, own in spies.items()} == CREDIT
    assert result.mean_returns.tolist() == [[277, 98, 648]]


@pytest.mark.parametrize("seat", [0, 1])
def test_a_learner_beats_rock_through_the_turn_based_conversion(seat):
    env = turn_based_aec_to_parallel(pettingzoo.make("aec", "classic/rps-v2", max_cycles=10))
    agents = ["fixed", "fixed"]
    agents[seat] = "optimistic_apla(per_observation=False)"
    result = play(env, agents, rounds=4000, burn_in=3000, seed=0)
    # A tremble, in one round of 100, costs 1 on average, with a variance of 5/300 a round.
    assert result.mean_rewards[0, seat] == pytest.approx(0.99, abs=4 * (5 / 300 / 500) ** 0.5)


def test_a_loop_of_your_own_gives_the_same_credit(toys, three_take_turns):
    env, spies = three_take_turns, {"a": toys.Spy(1), "c": toys.Spy(2)}
    env.reset()
    for name, action in turns(env, spies):
        assert (action is None) == (name == "b")
        env.step(action or 0)
    assert env.played == [("a", 1), ("a", 1), ("b", 0), ("c", 2), ("a", 1)]
    assert [own.rewards for own in spies.values()] == [CREDIT["a"], CREDIT["c"]]
    assert [own.ends for own in spies.values()] == [[True], [True]]
    assert env.agents == []


def test_leaving_that_loop_truncates_the_episode_of_all_who_have_moved(toys, three_take_turns):
    env, spies = three_take_turns, {name: toys.Spy() for name in "abc"}
    env.reset()
    for name, action in turns(env, spies):
        env.step(action)
        if name == "b":
            break
    assert [own.ends for own in spies.values()] == [[False], [False], []]


def test_that_loop_trains_as_play_does(toys):
    def trained(train):
        env = parallel_to_aec(toys.Together(mask=not_the_last, pay=float, length=30))
        agents = make_agents(env, "q_learning(discount=0.5)", seed=0)
        train(env, agents)
        return [own.state_dict() for own in agents.values()]

    def loop(env, agents):
        env.reset()
        for _, action in turns(env, agents):
            env.step(action)

    assert trained(loop) == trained(play)


def test_that_loop_says_what_is_wrong(toys, three_take_turns):
    for env, agents, message in [
        (toys.Together(), {}, "use play"),
        (three_take_turns, ["apla"] * 3, "use make_agents"),
        (three_take_turns, {"z": toys.Spy()}, "'z', who is not"),
        (three_take_turns, {}, r"call env.reset\(\)"),
    ]:
        with pytest.raises(ValueError, match=message):
            next(turns(env, agents))


def test_our_aec_env_plays_as_its_parallel_form():
    results = [
        play(make("stag_hunt", noise=0.5, max_cycles=7), "apla", episodes=3, seed=0)
        for make in (apla_marl.env, apla_marl.parallel_env)
    ]
    assert results[0].rounds == 21
    assert np.array_equal(results[0].mean_returns, results[1].mean_returns)


def test_a_gymnasium_env_has_one_player(toys):
    spy = toys.Spy(1)
    result = play(toys.Corridor(), [spy], episodes=2)
    assert (spy.seen, spy.rewards, spy.ends) == ([0, 1, 2] * 2, [0, 0, 1] * 2, [True] * 2)
    assert (result.players, result.mean_returns.tolist()) == (("player_0",), [[1]])


@pytest.mark.parametrize(
    ("form", "returns"),
    [
        (list, [2, 40]),
        (np.array, [2, 40]),
        (lambda own: [np.array([own[0]]), own[1]], [2, 40]),
        (sum, [42, 42]),
    ],
)
def test_the_tuple_form_has_a_player_for_each_part(toys, form, returns):
    spies = [toys.Spy(1), toys.Spy(2)]
    assert play(toys.Pair(form), spies).mean_returns.tolist() == [returns]
    assert [(own.seen, own.ends) for own in spies] == [([7, 7], [False]), ([8, 8], [False])]


@pytest.mark.parametrize(
    "info",
    [{"action_mask": ([0, 1], [0, 0, 1])}, [{"action_mask": [0, 1]}, {"action_mask": [0, 0, 1]}]],
)
def test_the_tuple_form_has_a_mask_for_each_player(toys, info):
    result = play(toys.Pair(info=info), "random", episodes=20, seed=0)
    assert result.mean_returns.tolist() == [[2, 40]]


def test_a_tuple_form_that_is_amiss_is_told_what_to_give(toys):
    with pytest.raises(ValueError, match="one reward for each"):
        play(toys.Pair(lambda own: [*own, 0]), "random")
    env = toys.Pair()
    env.n_agents = None
    with pytest.raises(ValueError, match="set its n_agents"):
        play(env, "random")


@pytest.mark.parametrize(
    ("seat", "observations", "rewards"),
    [("a", [0, 1, 4, 5], [1.5, 20, 256]), ("b", [2, 4], [98]), ("c", [3, 5], [648])],
)
def test_a_seat_steps_from_turn_to_turn_and_gets_its_whole_return(
    three_take_turns, seat, observations, rewards
):
    view = single_seat_env(three_take_turns, opponents="random", seat=seat)
    assert episode(view, 0) == (observations, rewards)


def test_a_seat_s_opponents_get_the_credit_that_play_gives(toys, three_take_turns):
    view = single_seat_env(three_take_turns, opponents=[toys.Spy(), toys.Spy()], seat="c")
    episode(view, 0)
    assert [own.rewards for own in view.opponents.values()] == [CREDIT["a"], CREDIT["b"]]


def test_every_kind_of_env_has_a_single_seat_view(toys, three_take_turns):
    three_take_turns.opening = {}
    for env, seat, opponents, rewards in [
        (toys.Together(mask=by_turns), 1, "random", [3, 1]),
        (turn_based_aec_to_parallel(three_take_turns), 0, "random", CREDIT["a"]),
        (toys.Corridor(), 0, "random", [0, 0, 1]),
        (toys.Pair(), 1, "random", [10, 10]),
        (apla_marl.env("stag_hunt", max_cycles=2), 1, "fixed", [3, 3]),
    ]:
        view = single_seat_env(env, opponents=opponents, seat=seat)
        assert episode(view, 1)[1] == rewards
        check_env(view, skip_render_check=True)
