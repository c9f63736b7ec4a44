import copy
import pickle
from collections import Counter

import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env

import apla_marl
from apla_marl import Game, MarkovGame, parallel_env, single_seat_env

COUNTS = [(2, 3, 1), (1, 2, 2), (3, 1, 2)]


@pytest.fixture
def game():
    """Three players whose action counts vary. All payoffs and chances differ."""
    rng = np.random.default_rng(0)
    stages = [Game(rng.normal(size=(3, *own))) for own in COUNTS]
    return MarkovGame(stages, [rng.dirichlet([3] * 4, own) for own in COUNTS], start=1)


def started(*arguments, **options):
    env = parallel_env(*arguments, **options)
    env.reset(seed=0)
    return env


def step(env, *profile):
    return env.step(dict(zip(env.possible_agents, profile, strict=True)))


def wander(env, rounds):
    """Random legal play through episodes: each state, profile, and what the step returned."""
    rng = np.random.default_rng(1)
    for _ in range(rounds):
        if not env.agents:
            env.reset()
        state = int(env.state().argmax())
        profile = tuple(rng.integers(env.game.stages[state].action_counts).tolist())
        yield state, profile, step(env, *profile)


def test_rewards_moves_and_masks_follow_the_tables(game):
    env, counts = started(game), {state: np.zeros((*own, 4)) for state, own in enumerate(COUNTS)}
    for state, profile, (seen, rewards, ended, cut, _) in wander(env, 12_000):
        following = env.state().argmax()
        counts[state][(*profile, following)] += 1
        assert tuple(rewards.values()) == game.stages[state].payoff(profile)
        assert (set(ended.values()), set(cut.values())) == ({following == 3}, {False})
        for own, count in zip(seen.values(), [*COUNTS, (3, 3, 2)][following], strict=True):
            assert own["observation"].argmax() == following
            assert own["action_mask"].nonzero()[0].tolist() == list(range(count))
    for state, chances in enumerate(game.transitions):
        n = counts[state].sum(axis=-1, keepdims=True)
        assert (abs(counts[state] / n - chances) < 4 * np.sqrt(chances * (1 - chances) / n)).all()


def test_each_state_has_its_own_lottery_and_noise():
    low, high = (Game(np.arange(12.0).reshape(2, 2, 3) + shift) for shift in (0, 100))
    stages = [low.with_noise(0.5, "gaussian"), Game.lottery([low, high], [0.2, 0.8])]
    env = started(MarkovGame(stages, [np.tile(to, (2, 3, 1)) for to in ([0, 1, 0], [0, 0, 1])]))
    shifts = [], []
    for state, profile, (_, rewards, *_) in wander(env, 2 * (n := 2000)):
        shifts[state].append(tuple(np.subtract(list(rewards.values()), low.payoff(profile))))
    assert np.std(shifts[0]) == pytest.approx(0.5, abs=4 * 0.5 / np.sqrt(4 * n))
    assert abs(np.corrcoef(np.transpose(shifts[0]))[0, 1]) < 4 / np.sqrt(n)
    assert set(shifts[1]) == {(0, 0), (100, 100)}
    assert Counter(shifts[1])[0, 0] / n == pytest.approx(0.2, abs=4 * 0.4 / np.sqrt(n))


@pytest.mark.parametrize(
    ("max_cycles", "rounds", "terminated", "slot"),
    [(2, 2, False, 4), (3, 3, True, 13), (4, 3, True, 13)],
)
def test_the_games_end_terminates_and_max_cycles_truncates(max_cycles, rounds, terminated, slot):
    env = started("gradient_1", max_cycles=max_cycles)
    *_, (seen, _, ended, cut, _) = (step(env, 0, 0) for _ in range(rounds))
    assert (ended["player_1"], cut["player_1"], env.agents) == (terminated, not terminated, [])
    assert seen["player_1"].tolist() == np.eye(14)[slot].tolist()
    with pytest.raises(ValueError, match="call reset"):
        step(env, 0, 0)
    assert env.reset()[0]["player_0"].argmax() == 0


def test_an_action_that_the_state_lacks_is_refused_and_changes_nothing(game):
    env, other = started(game), started(game)
    with pytest.raises(ValueError, match="player_1 has no action 2 in state 1"):
        step(env, 0, 2, 0)
    np.testing.assert_equal(list(wander(env, 20)), list(wander(other, 20)))


def test_the_aec_form_plays_the_same_episodes(game):
    aec = apla_marl.env(game, noise=0.5)
    aec.reset(seed=0)
    with pytest.raises(ValueError, match="no action 1 in state 1"):
        aec.step(1)
    for _, profile, (seen, rewards, ended, *_) in wander(started(game, noise=0.5), 50):
        for action in profile:
            aec.step(action)
        assert (aec.rewards, aec.terminations) == (rewards, ended)
        np.testing.assert_equal({name: aec.observe(name) for name in seen}, seen)
        if ended["player_0"]:
            for _ in aec.agent_iter():
                aec.step(None)
            aec.reset()


@pytest.mark.parametrize("clone", [copy.deepcopy, lambda env: pickle.loads(pickle.dumps(env))])
def test_a_copy_in_the_middle_of_an_episode_continues_exactly(clone):
    env = started("overgeneralization_3", noise=0.5)
    step(env, 0, 0)
    other = clone(env)
    assert {other.action_space("player_0").sample() for _ in range(60)} == {0, 1}
    np.testing.assert_equal(list(wander(other, 40)), list(wander(env, 40)))


def test_render_names_the_state_in_which_the_round_was_played():
    env = started("heaven_and_hell", render_mode="ansi")
    assert env.render() == "heaven_and_hell: no round played yet"
    step(env, 1, 1)
    step(env, 0, 1)
    assert env.render() == "heaven_and_hell, round 2 in state 2: (A, B) pays (0, 0)"


@pytest.mark.parametrize("make", [parallel_env, apla_marl.env, single_seat_env])
def test_last_actions_cannot_replace_the_state(make):
    with pytest.raises(ValueError, match="agents observe the state"):
        make("boutilier", observation="last_actions")


@pytest.mark.parametrize("seat", range(3))
def test_gymnasiums_checker_accepts_a_seat_whose_actions_all_exist_at_the_start(game, seat):
    start = [2, 0, 1][seat]  # The checker samples an action, and only then resets.
    whole = MarkovGame(game.stages, game.transitions, start)
    check_env(single_seat_env(whole, seat=seat, noise=0.5), skip_render_check=True)


def test_a_single_seat_survives_an_action_that_the_state_lacks():
    env, other = (single_seat_env("overgeneralization_3", opponents="q_learning") for _ in "ab")
    for own in (env, other):
        own.reset(seed=0)
        own.step(0)
    with pytest.raises(ValueError, match="player_0 has no action 2"):
        env.step(2)
    last = env.step(1)
    np.testing.assert_equal(last, other.step(1))
    assert last[2:4] == (True, False)
