import copy
import pickle
import random
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import numpy as np
import pytest
from gymnasium.spaces import Discrete
from open_spiel.python.algorithms.boltzmann_tabular_qlearner import BoltzmannQLearner
from open_spiel.python.algorithms.tabular_qlearner import QLearner
from open_spiel.python.algorithms.wolf_phc import WoLFPHC
from open_spiel.python.rl_tools import ConstantSchedule

import apla_marl
from apla_marl import Game, parallel_env, play, simulate
from apla_marl.agents import OpenSpielAgent, PolicyAgent
from apla_marl.envs import single_seat_env

# These tests are about the global generators.
# ruff: noqa: NPY002

GAME = Game([[[5, 5, 1], [1, 1, 4]], [[1, 2, 5], [2, 1, 4]]])


class Coin:
    def __init__(self):
        self.rng = np.random.default_rng(0)

    def predict(self, observation):
        return self.rng.integers(2)


class Counter:
    """Plays 1 for its first ten calls."""

    calls = 0

    def __call__(self, observation):
        self.calls += 1
        return int(self.calls <= 10)


def q_agent(action_space, seed=None, **arguments):
    learner = QLearner(0, action_space.n, **{"discount_factor": 0.0} | arguments)
    return OpenSpielAgent(learner, action_space, seed=seed)


def values(agent, observation):
    return dict(agent.learner._q_values[str(observation)])


def actions(agent, rounds=100):
    played = []
    for _ in range(rounds):
        played.append(agent.act(np.ones(2)))
        agent.learn(1.0)
    return played


def histories(agent, runs=3, seed=0):
    result = simulate(GAME, [agent, "random"], 100, runs=runs, seed=seed, snapshots=100)
    return result.history.action_frequencies[0][:, :, 0].tolist()


RANDOM_AGENTS = {
    "numpy": lambda seed: PolicyAgent(lambda _: np.random.randint(2), seed=seed),
    "normal": lambda seed: PolicyAgent(lambda _: int(np.random.normal() > 0), seed=seed),
    "python": lambda seed: PolicyAgent(lambda _: random.randrange(2), seed=seed),
    "open_spiel": lambda seed: q_agent(Discrete(2), seed, epsilon_schedule=ConstantSchedule(1.0)),
}
random_agents = pytest.mark.parametrize("make", RANDOM_AGENTS.values(), ids=RANDOM_AGENTS)


@random_agents
def test_an_agents_seed_decides_its_actions(make):
    assert actions(make(0)) == actions(make(0)) != actions(make(1))


@random_agents
def test_the_global_generators_are_left_as_they_were(make):
    def draws(between):
        np.random.seed(1)
        random.seed(1)
        np.random.normal()  # Normal variates come in pairs, and the second is kept in hand.
        random.gauss()
        between()
        return np.random.normal(size=3).tolist(), random.gauss(), random.random()

    assert draws(lambda: actions(make(0))) == draws(lambda: None)


def test_the_global_generators_are_restored_when_a_policy_raises():
    bits, state = np.random.get_bit_generator(), random.getstate()
    with pytest.raises(ZeroDivisionError):
        PolicyAgent(lambda _: 1 // 0).act()
    assert np.random.get_bit_generator() is bits
    assert random.getstate() == state


@random_agents
def test_agents_in_threads_keep_to_their_own_streams(make):
    def run(seed):
        return actions(make(seed), 500)

    with ThreadPoolExecutor(3) as pool:
        assert list(pool.map(run, range(3))) == list(map(run, range(3)))


@pytest.mark.parametrize(
    "make", [*RANDOM_AGENTS.values(), lambda seed: PolicyAgent(Coin())], ids=[*RANDOM_AGENTS, "own"]
)
def test_runs_from_one_template_differ_and_depend_on_the_seed_alone(make):
    template = make(0)
    runs = histories(template)
    assert runs[0] != runs[1] != runs[2]
    assert histories(template, runs=2) == runs[:2]
    assert histories(template, seed=1) != runs


@random_agents
def test_a_copy_continues_exactly(make):
    agent = make(0)
    actions(agent)
    twin = copy.deepcopy(agent)
    assert actions(twin) == actions(agent)


def test_a_policy_with_a_memory_starts_every_run_afresh():
    policy = Counter()
    assert [run.count(0.0) for run in histories(PolicyAgent(policy))] == [10, 10, 10]
    assert policy.calls == 0


def test_a_policy_acts_on_its_observation_under_its_own_name():
    copycat = PolicyAgent(lambda seen: int(seen[4]), name="copycat")  # Did player 1 play 1?
    env = parallel_env("stag_hunt", observation="last_actions", max_cycles=10)
    result = play(env, [copycat, "fixed(action=1)"])
    assert result.frequencies[0].tolist() == [[0.0, 0.1], [0.0, 0.9]]
    assert result.agents[0] == "copycat"


@pytest.mark.parametrize("output", [1, np.int8(1), np.array(1), np.array([1]), (np.array(1), None)])
def test_a_policys_action_becomes_a_plain_integer(output):
    action = PolicyAgent(lambda _: output).act()
    assert (type(action), action) == (int, 1)


@pytest.mark.parametrize("output", [0.7, 1.0, None, "1", np.array([0.0, 1.0]), np.array([0.9])])
def test_an_output_that_is_not_one_integer_is_refused(output):
    with pytest.raises(ValueError, match="not one integer action"):
        PolicyAgent(lambda _: output).act()


def test_an_action_with_parts_is_refused_where_the_seat_has_none():
    with pytest.raises(ValueError, match="must be an integer from 0 to 1"):
        play(parallel_env("stag_hunt"), [PolicyAgent(lambda _: np.array([0, 1])), "random"])


def test_predict_comes_before_calling_and_gets_the_arguments():
    class Model:
        def __call__(self, observation):
            return 0

        def predict(self, observation, deterministic=False):
            return 1 + deterministic, None

    assert PolicyAgent(Model()).act() == 1
    assert PolicyAgent(Model(), deterministic=True).act() == 2


def test_a_recurrent_state_is_passed_back_until_the_episode_ends():
    agent = PolicyAgent(lambda _, state=0: (state, state + 1))
    assert actions(agent, 3) == [0, 1, 2]
    agent.end_episode(None, False)
    assert agent.act() == 0


@pytest.mark.parametrize("policy", [3, None, "apla", Coin])
def test_what_is_no_policy_is_refused(policy):
    with pytest.raises(ValueError, match="policy must be"):
        PolicyAgent(policy)


@pytest.mark.parametrize(
    "learner", [QLearner, partial(BoltzmannQLearner, temperature_schedule=ConstantSchedule(2.0))]
)
@pytest.mark.parametrize(("seat", "other", "best"), [(0, 2, 1), (1, 0, 2)])
def test_an_open_spiel_learner_finds_the_best_response_in_either_seat(learner, seat, other, best):
    line_up = [f"fixed(action={other})"] * 2
    line_up[seat] = OpenSpielAgent(learner(1, GAME.action_counts[seat], discount_factor=0.0))
    result = simulate(GAME, line_up, 1_000, burn_in=500, seed=0)
    assert result.action_frequencies[seat][0].argmax() == best
    assert result.agents[seat] == type(line_up[seat].learner).__name__


def test_play_trains_the_learner_in_place_and_simulate_does_not():
    agent = q_agent(Discrete(2), seed=0)
    simulate(GAME, [agent, "fixed(action=2)"], 100, seed=0)
    assert not agent.learner._q_values
    play(parallel_env(GAME), [agent, "fixed(action=2)"])
    assert values(agent, [1.0, 1.0]) == pytest.approx({0: 1.0, 1: 4.0}, abs=0.01)


@pytest.mark.parametrize(("terminated", "expected"), [(True, 1.0), (False, 1.0 + 0.5 * 8.0)])
def test_only_a_termination_ends_the_future_and_episodes_are_not_linked(terminated, expected):
    agent = q_agent(Discrete(1), step_size=1.0, discount_factor=0.5)
    agent.act("goal")
    agent.learn(8.0)
    agent.end_episode("over", True)
    agent.act("start")
    agent.learn(1.0)
    agent.end_episode("goal", terminated)
    agent.act("start")
    assert values(agent, "start") == {0: expected}
    assert values(agent, "goal") == {0: 8.0}


def test_an_undiscounted_learner_in_a_repeated_game_is_warned_of():
    with pytest.warns(UserWarning, match="discount_factor=1"):
        simulate(GAME, [OpenSpielAgent(QLearner(0, 2)), "apla"], 10, seed=0)


def test_long_observations_that_differ_in_the_middle_are_different_states():
    agent = q_agent(Discrete(2))
    for slot in (1_000, 1_001):
        agent.act({"observation": np.arange(2_000) == slot})
    assert len(agent.learner._q_values) == 2


def test_a_mask_and_the_start_of_the_space_are_honoured():
    agent = q_agent(Discrete(3, start=5), seed=0)
    assert {agent.act({"action_mask": np.array([1, 0, 1])}) for _ in range(50)} == {5, 7}
    agent.learn(1.0)
    agent.end_episode({"action_mask": np.zeros(3)}, True)
    assert agent.learner.loss == 1.0


def test_a_learner_that_ignores_the_mask_is_stopped():
    agent = OpenSpielAgent(BoltzmannQLearner(0, 100), seed=0)
    with pytest.raises(ValueError, match="action_mask forbids"):
        agent.act({"action_mask": np.arange(100) == 0})


def test_open_spiels_shared_default_schedules_do_not_link_runs():
    def wolf(action_space, seed):
        return OpenSpielAgent(WoLFPHC(0, action_space.n, discount_factor=0.0), seed=seed)

    before = WoLFPHC(0, 2)._delta_l.value
    histories(wolf)
    assert WoLFPHC(0, 2)._delta_l.value == before


def test_a_pickled_learner_continues_exactly():
    agent = q_agent(Discrete(3), seed=0)
    actions(agent)
    twin = pickle.loads(pickle.dumps(agent))
    assert actions(twin) == actions(agent)


def test_a_bad_reward_is_refused_and_changes_nothing():
    agent = q_agent(Discrete(1), step_size=1.0)
    with pytest.raises(ValueError, match="no action to credit"):
        agent.learn(1.0)
    agent.act("here")
    with pytest.raises(ValueError, match="finite"):
        agent.learn(np.nan)
    agent.learn(2.0)
    agent.act("here")
    assert values(agent, "here") == {0: 2.0}


@pytest.mark.parametrize(
    ("arguments", "message"),
    [((QLearner,), "tabular learners"), ((QLearner(0, 2), Discrete(3)), "has 2 actions")],
)
def test_a_wrong_learner_is_refused(arguments, message):
    with pytest.raises(ValueError, match=message):
        OpenSpielAgent(*arguments)


def test_adapters_serve_as_opponents_of_a_single_seat():
    env = single_seat_env(GAME, opponents=q_agent, max_cycles=500)
    env.reset(seed=0)
    assert np.median([env.step(1)[1] for _ in range(500)]) == 4.0


def test_adapters_serve_in_compare():
    def hare(action_space, seed):
        return PolicyAgent(lambda _: 1, seed=seed)

    first, second = (
        apla_marl.compare(["stag_hunt"], [hare, q_agent], rounds=300, runs=2, seed=0)
        for _ in range(2)
    )
    assert first[first.agent == "hare"].welfare.tolist() == [4.0, 4.0]
    assert first.welfare.tolist() == second.welfare.tolist()


@pytest.mark.frameworks
@pytest.mark.parametrize("form", [lambda model: model, lambda model: model.predict])
def test_a_trained_model_is_shared_and_samples_from_the_agents_stream(form):
    import torch
    from stable_baselines3 import PPO

    model = PPO("MlpPolicy", single_seat_env(GAME), n_steps=64, n_epochs=1, seed=0).learn(64)
    agent = PolicyAgent(form(model))
    before = torch.get_rng_state()
    runs = histories(agent)
    assert copy.deepcopy(agent).policy is agent.policy
    assert runs[0] != runs[1]
    assert histories(agent) == runs
    assert torch.equal(torch.get_rng_state(), before)


@pytest.mark.frameworks
def test_a_torch_integer_is_an_action_and_logits_are_not():
    import torch

    assert PolicyAgent(lambda seen: torch.tensor(seen).argmax()).act([0.0, 1.0]) == 1
    with pytest.raises(ValueError, match="not one integer action"):
        PolicyAgent(torch.tensor).act([0.0, 1.0])


@pytest.mark.frameworks
def test_a_trained_model_serves_in_compare():
    from stable_baselines3 import PPO

    model = PPO("MlpPolicy", single_seat_env("stag_hunt"), n_steps=64, n_epochs=1, seed=0).learn(64)
    first, second = (
        apla_marl.compare(
            ["stag_hunt"], [PolicyAgent(model, name="ppo")], rounds=300, runs=3, seed=0
        )
        for _ in range(2)
    )
    assert first.agent.tolist() == ["ppo"] * 3
    assert first.welfare.nunique() > 1
    assert first.welfare.tolist() == second.welfare.tolist()
