import pickle

import numpy as np
import pytest

import apla_marl


def rewards_by_player(env, profiles):
    """Play these profiles, and collect what `last` reports after each player's first turn."""
    moves = {name: [row[i] for row in profiles] for i, name in enumerate(env.possible_agents)}
    rewards = {name: [] for name in env.possible_agents}
    for name in env.agent_iter():
        _, reward, terminated, truncated, _ = env.last()
        assert not terminated
        rewards[name].append(reward)
        env.step(None if truncated else moves[name].pop(0))
    return {name: own[1:] for name, own in rewards.items()}


def started(game, **arguments):
    env = apla_marl.env(game, **arguments)
    env.reset(seed=0)
    return env


def test_every_player_gets_every_reward_of_the_parallel_form(noisy):
    profiles = [(1, 0, 3), (0, 2, 1), (1, 1, 0)]
    parallel = apla_marl.parallel_env(noisy)
    parallel.reset(seed=0)
    rounds = [parallel.step(dict(zip(parallel.agents, row, strict=True)))[1] for row in profiles]
    expected = {name: [rewards[name] for rewards in rounds] for name in parallel.agents}
    assert rewards_by_player(started(noisy, max_cycles=3), profiles) == expected


def test_no_player_sees_an_action_of_the_same_round(lopsided):
    env = started(lopsided, observation="last_actions")
    before = env.observe("player_1").tolist()
    env.step(1)
    assert env.last()[0].tolist() == env.state().tolist() == before


@pytest.mark.parametrize("action", [-1, 2, 0.7, None])
def test_a_bad_action_is_refused_at_once_and_changes_nothing(noisy, action):
    env, twin = (started(noisy, max_cycles=1) for _ in range(2))
    with pytest.raises(ValueError, match="player_0 must be an integer from 0 to 1"):
        env.step(action)
    assert rewards_by_player(env, [(1, 2, 3)]) == rewards_by_player(twin, [(1, 2, 3)])


def test_an_array_may_be_reused_for_the_next_players_action(lopsided):
    env, buffer = started(lopsided), np.array(0)
    for action in (1, 2, 0):
        buffer[...] = action
        env.step(buffer)
    assert tuple(env.rewards.values()) == lopsided.payoff((1, 2, 0))


def test_a_truncated_player_must_pass_and_then_the_episode_is_over():
    env = started("stag_hunt", max_cycles=1)
    env.step(0)
    env.step(0)
    with pytest.raises(ValueError, match="must be None"):
        env.step(0)
    env.step(None)
    env.step(None)
    assert env.agents == []
    with pytest.raises(ValueError, match=r"call reset\(\)"):
        env.step(0)


def test_max_cycles_is_writable(lopsided):
    env = started(lopsided)
    env.max_cycles = 2
    assert len(rewards_by_player(env, [(0, 0, 0)] * 2)["player_2"]) == env.max_cycles == 2


def test_a_pickle_continues_from_the_middle_of_a_round(noisy):
    env = started(noisy)
    env.step(1)
    twin = pickle.loads(pickle.dumps(env))
    for each in (env, twin):
        each.step(2)
        each.step(3)
    assert twin.rewards == env.rewards
    assert tuple(twin.rewards.values()) == pytest.approx(noisy.payoff((1, 2, 3)), abs=0.25)


def test_render_takes_an_argument():
    assert started("stag_hunt", render_mode="ansi").render("ansi").endswith("no round played yet")
