"""Other people's envs: every move is legal, and a table learns where it can."""

import subprocess
import sys
from pathlib import Path

import gymnasium
import numpy as np
import pettingzoo
import pytest
from pettingzoo.utils.conversions import turn_based_aec_to_parallel

from apla_marl import compare, make_agents, play, single_seat_env

TAXI = "Taxi-v4" if "Taxi-v4" in gymnasium.registry else "Taxi-v3"
Q, APLA = "q_learning(discount=0.9)", "optimistic_apla(discount=0.9)"
frameworks = pytest.mark.frameworks


def refereed(env, is_legal):
    """The env, which now fails on an illegal move, and counts the others in `moves`."""
    inner, step = env.unwrapped, env.unwrapped.step
    inner.moves = 0

    def checked(action):
        if action is not None:
            assert is_legal(inner, action)
            inner.moves += 1
        return step(action)

    inner.step = checked
    return env


def in_its_space(env, action):
    space = env.action_space
    return (space(env.agent_selection) if callable(space) else space).contains(action)


def classic(name, form=lambda env: env):
    env = pettingzoo.make("aec", f"classic/{name}")
    refereed(env, lambda own, action: own.observe(own.agent_selection)["action_mask"][action])
    # PettingZoo's wrapper would end the game on an illegal move, and never pass it on.
    return form(env.unwrapped)


def open_spiel(name, **config):
    from shimmy import OpenSpielCompatibilityV0

    env = OpenSpielCompatibilityV0(game_name=name, config=config or None)
    return refereed(env, lambda own, action: action in own.game_state.legal_actions())


def evaluated(env, agents, rounds, episodes):
    """The first seat's mean return after training, and its standard error."""
    agents = make_agents(env, agents, seed=0)
    if rounds:
        play(env, agents, rounds=rounds, seed=0)
    history = play(env, agents, episodes=episodes, learn=False, seed=1, snapshots=10**5).history
    returns = history.mean_returns[history.episodes > 0][:, 0]
    assert len(returns) == episodes
    assert env.unwrapped.moves >= rounds + episodes
    return returns.mean(), returns.std(ddof=1) / episodes**0.5


def beats(learner, chance):
    return learner[0] - chance[0] > 3 * np.hypot(learner[1], chance[1])


@pytest.mark.parametrize("agent", [Q, APLA])
def test_frozen_lake_is_crossed(agent):
    env = refereed(gymnasium.make("FrozenLake-v1", is_slippery=False), in_its_space)
    assert beats(evaluated(env, agent, 10_000, 100), evaluated(env, "random", 0, 100))


def test_taxi_keeps_to_the_mask_in_its_info_and_learns_a_fare():
    class OneFare(gymnasium.Wrapper):
        def reset(self, *, seed=None, options=None):
            return self.env.reset(seed=0)

    env = refereed(gymnasium.make(TAXI), lambda own, action: own.action_mask(own.s)[action])
    learner = evaluated(
        OneFare(env), "q_learning(discount=0.9, learning_rate=1, initial_value=0)", 4000, 10
    )
    assert learner[0] > 0  # It takes at most 20 steps.
    assert beats(learner, evaluated(env, "random", 0, 10))


@pytest.mark.parametrize("form", ["parallel", "aec"])
def test_rock_paper_scissors_is_won_against_rock(form):
    env = refereed(pettingzoo.make(form, "classic/rps-v2", max_cycles=10), in_its_space)
    assert evaluated(env, ["q_learning(per_observation=False)", "fixed"], 400, 5) == (10, 0)


@pytest.mark.parametrize(
    "make",
    [
        lambda: classic("tictactoe-v3"),
        lambda: classic("tictactoe-v3", turn_based_aec_to_parallel),
        lambda: classic("connect_four-v3"),
        pytest.param(lambda: open_spiel("tic_tac_toe"), marks=frameworks),
    ],
    ids=["tic_tac_toe", "turn_based", "connect_four", "shimmy"],
)
def test_a_board_game_is_played_legally_and_won_against_a_fixed_opponent(make):
    env, habit = make(), "fixed"
    chance = evaluated(env, ["random", habit], 0, 100)
    assert beats(
        evaluated(
            env,
            ["q_learning(discount=0.9, learning_rate=0.5, exploration_decay=0.01)", habit],
            3000,
            100,
        ),
        chance,
    )
    view = single_seat_env(env, opponents="random", seat=1)
    observation, info = view.reset(seed=0)
    is_over = False
    while not is_over:
        mask = info["action_mask"] if "action_mask" in info else observation["action_mask"]
        observation, reward, is_over, _, info = view.step(mask.argmax())
    assert reward in (-1, 0, 1)


@frameworks
def test_nim_is_won_against_chance():
    env = open_spiel("nim", pile_sizes="1;2;4")
    assert beats(evaluated(env, [Q, "random"], 3000, 100), evaluated(env, "random", 0, 100))


@frameworks
@pytest.mark.parametrize("name", ["tic_tac_toe", "leduc_poker", "nim"])
def test_open_spiel_s_zero_sum_games_sum_to_zero_and_repeat_for_a_seed(name):
    first, second = (play(open_spiel(name), Q, episodes=30, seed=0).history for _ in range(2))
    returns = first.mean_returns[first.episodes > 0]
    assert returns.any()
    assert not returns.sum(axis=1).any()
    np.testing.assert_equal(first.mean_returns, second.mean_returns)


@frameworks
def test_returns_that_shimmy_gets_wrong_are_warned_of():
    with pytest.warns(UserWarning, match="cut the game off"):
        play(open_spiel("kuhn_poker"), "random", seed=0)
    from shimmy import OpenSpielCompatibilityV0

    config = {"stage_game": {"name": "matrix_pd"}, "num_repetitions": 3}
    with pytest.warns(UserWarning, match="rewards again"):
        play(OpenSpielCompatibilityV0(game_name="repeated_game", config=config), "fixed")
    assert play(OpenSpielCompatibilityV0(game_name="matrix_pd"), "fixed").mean_returns.sum() == 10


@frameworks
def test_foraging_is_learned_from_one_start():
    class OneStart(gymnasium.Wrapper):
        def reset(self, *, seed=None, options=None):
            return self.env.reset(seed=3)

    small = {"field_size": (3, 3), "max_episode_steps": 8, "disable_env_checker": True}
    env = gymnasium.make("lbforaging:Foraging-5x5-2p-1f-coop-v3", **small)
    env = OneStart(refereed(env, in_its_space))
    agent = "hysteretic_q(discount=0.9, learning_rate=0.5)"
    assert beats(evaluated(env, agent, 2500, 30), evaluated(env, "random", 0, 30))


@frameworks
@pytest.mark.parametrize("form", ["parallel", "aec"])
def test_mpe_is_played_legally_and_a_table_says_that_it_cannot_learn_there(form):
    import mpe2  # noqa: F401

    env = refereed(pettingzoo.make(form, "mpe/simple-v3"), in_its_space)
    with pytest.warns(UserWarning, match="nearly every observation"):
        result = play(env, Q, rounds=1500, seed=0)
    assert (env.unwrapped.moves, result.episodes[0]) == (1500, 60)


@frameworks
def test_mpe_s_speaker_and_listener_have_different_actions():
    env = "pettingzoo:mpe2:mpe/simple_speaker_listener-v4"
    counts = {"counts": lambda result: int("".join(str(len(own)) for own in result.action_names))}
    rows = compare(env, Q, rounds=50, runs=2, evaluate=2, seed=0, measures=counts)
    assert rows.counts.tolist() == [35, 35]
    assert (rows.evaluation_return < 0).all()


@frameworks
def test_the_benchmark_has_the_rows_and_columns_of_the_manual_s_table():
    root = Path(__file__).parents[2]
    command = [sys.executable, "-m", "benchmarks.real_envs", "--quick", "--workers", "1"]
    done = subprocess.run(command, cwd=root, capture_output=True, text=True, check=True)
    heading, _, *rows = done.stdout.splitlines()
    table = (root / "docs" / "any-env.md").read_text().partition(heading)[2].partition("\n\n")[0]
    assert [own.split("|")[1] for own in table.splitlines()[2:]] == [
        own.split("|")[1] for own in rows
    ]
