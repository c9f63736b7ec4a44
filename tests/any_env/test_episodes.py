"""Episodes, their returns, and evaluation."""

import pickle
import threading

import numpy as np
import pytest

from apla_marl import make_agents, parallel_env, play
from apla_marl.agents import HystereticQ, OpenSpielAgent, PolicyAgent, QLearning
from apla_marl.agents.internal import BUILT_IN
from apla_marl.rules import Rule, greedy, learned, uniform


@pytest.fixture
def rising(toys):
    """Episodes of three rounds. Each round of the k-th pays k."""
    env = toys.Together(length=3)
    env.pay = lambda _: (len(env.played) + 2) // 3
    return env


@pytest.mark.parametrize(
    ("limits", "rounds", "episodes", "mean"),
    [
        ({}, 3, 1, 3),
        ({"episodes": 4}, 12, 4, 7.5),
        ({"rounds": 11}, 11, 3, 6),
        ({"rounds": 11, "episodes": 2}, 6, 2, 4.5),
        ({"rounds": 7, "episodes": 5}, 7, 2, 4.5),
        ({"episodes": 4, "burn_in": 6}, 12, 2, 10.5),
        ({"episodes": 4, "burn_in": 5}, 12, 3, 9),
        ({"rounds": 12, "burn_in": 7, "snapshots": 1}, 12, 2, 10.5),
    ],
)
def test_returns_are_of_whole_episodes_that_end_after_the_burn_in(
    rising, limits, rounds, episodes, mean
):
    result = play(rising, "random", **limits)
    assert (result.rounds, result.episodes.tolist()) == (rounds, [episodes])
    assert result.mean_returns.tolist() == [[mean, mean]]
    assert result.to_frame()[["return a", "episodes"]].values.tolist() == [[mean, episodes]]


def test_without_a_finished_episode_there_is_no_return(rising):
    result = play(rising, "random", rounds=2)
    assert result.episodes.tolist() == [0]
    assert np.isnan(result.mean_returns).all()


def test_the_history_stays_short_and_loses_no_episode(rising):
    history = play(rising, "random", episodes=1000, snapshots=8).history
    assert 4 <= len(history) <= 9
    ended = history.rounds // 3
    assert history.episodes[0].tolist() == np.diff(ended, prepend=0).tolist()
    firsts = ended - history.episodes[0] + 1
    assert history.mean_returns[0, :, 0].tolist() == (3 * (firsts + ended) / 2).tolist()


def test_the_plot_draws_the_returns(rising, tmp_path):
    figure = play(rising, "random", episodes=3).plot(tmp_path / "plot.png")
    assert figure.axes[-1].lines[0].get_xydata().tolist() == [[3, 3], [6, 6], [9, 9]]


@pytest.mark.parametrize(
    "bad", [{"episodes": 0}, {"episodes": 1.5}, {"learn": "no"}, {"episodes": 1, "burn_in": 3}]
)
def test_bad_limits_are_refused(rising, bad):
    with pytest.raises(ValueError, match=list(bad)[-1]):
        play(rising, "random", **bad)


@pytest.mark.parametrize("name", BUILT_IN)
def test_an_evaluation_leaves_every_built_in_agent_as_it_was(name):
    env = parallel_env("stag_hunt", max_cycles=30, observation="last_actions")
    agents = make_agents(env, f"{name}(discount=0.5)", seed=0)
    play(env, agents, rounds=50, seed=0)
    before = pickle.dumps(agents)
    play(env, agents, episodes=2, learn=False, seed=0)
    assert pickle.dumps(agents) == before


@pytest.mark.parametrize(
    "spec",
    [
        "hysteretic_q(discount=0.9, min_exploration=0.6)",
        "q_learning(discount=0.9, temperature=1.0)",
    ],
)
def test_an_evaluation_does_not_explore(toys, spec):
    env = toys.Corridor()
    agents = make_agents(env, spec, seed=0)
    assert play(env, agents, episodes=500, seed=0).mean_returns < 0.5
    assert play(env, agents, episodes=100, learn=False, seed=0).mean_returns == 1.0


def test_an_automaton_plays_its_strategy_without_trembles(toys):
    agent = "apla(initial_strategy=[0.8, 0.2, 0.0], tremble=0.9)"
    shares = play(toys.Together(), agent, rounds=1000, learn=False, seed=0).action_frequencies[0][0]
    assert shares[0] == pytest.approx(0.8, abs=4 * (0.16 / 1000) ** 0.5)
    assert shares[2] == 0


@pytest.mark.parametrize("kind", ["rule", "policy"])
def test_evaluations_draw_from_their_seed_and_each_seat_differently(toys, kind):
    def policy(_):
        return np.random.randint(3)  # noqa: NPY002

    agents = [QLearning(3, seed=0) if kind == "rule" else PolicyAgent(policy, seed=0) for _ in "ab"]

    def actions(seed):
        env = toys.Together(length=30)
        play(env, agents, learn=False, seed=seed)
        return [tuple(own[name] for own in env.played) for name in "ab"]

    assert actions(0) == actions(0)
    assert len({*actions(0), *actions(1)}) == 4


class Optimist(Rule):
    best: list[float] = learned(0.0)

    def choose(self, mask, rng):
        return (
            uniform(self.n, mask, rng)
            if rng.random() < 0.5
            else greedy(self.best, self.n, mask, rng)
        )

    def update(self, action, reward, rng):
        self.best[action] = max(self.best[action], reward)


class WithStrategy(Optimist):
    def fill_strategy(self, mask, out):
        out[self.best.index(max(self.best))] = 1.0


class Counting(HystereticQ):
    def learn(self, reward):
        self.lessons = getattr(self, "lessons", 0) + 1
        super().learn(reward)


@pytest.mark.parametrize(("rule", "share"), [(Optimist, 2 / 3), (WithStrategy, 1), (Counting, 1)])
def test_your_rule_plays_its_strategy_if_it_has_one_and_else_as_ever(toys, rule, share):
    env, agent = toys.Together(pay=float), rule(3, seed=0)
    play(env, [agent, "random"], rounds=100, seed=0)
    agent.lock, before = threading.Lock(), agent.state_dict()  # A lock cannot be copied.
    result = play(env, [agent, "random"], rounds=500, learn=False, seed=0)
    error = (share * (1 - share) / 500) ** 0.5
    assert result.action_frequencies[0][0, 2] == pytest.approx(share, abs=4 * error)
    assert agent.state_dict() == before


def test_any_other_agent_is_never_taught(toys):
    copied, locked = toys.Spy(), toys.Spy()
    locked.lock = threading.Lock()
    play(toys.Together(), [copied, locked], learn=False)
    assert copied.seen == copied.rewards == copied.ends == locked.rewards == locked.ends == []


def test_open_spiel_s_learner_is_evaluated_greedily_and_learns_on_afterwards(toys):
    from open_spiel.python.algorithms.tabular_qlearner import QLearner

    env, agent = toys.Corridor(), OpenSpielAgent(QLearner(0, 2, discount_factor=0.9), seed=0)
    play(env, [agent], episodes=200)
    agent.lock, before = threading.Lock(), pickle.dumps((agent.learner._q_values, agent._rng))
    assert play(env, [agent], episodes=50, learn=False).mean_returns == 1.0
    assert pickle.dumps((agent.learner._q_values, agent._rng)) == before
    assert play(env, [agent], episodes=50).mean_returns < 1.0


def test_a_recurrent_policy_starts_each_evaluated_episode_afresh(toys):
    def policy(observation, state=0):
        return state, state + 1

    env, agent = toys.Together(length=3), PolicyAgent(policy)
    play(env, [agent, "random"], rounds=2)
    play(env, [agent, "random"], episodes=2, learn=False)
    assert [own["a"] for own in env.played] == [0, 1, 0, 1, 2, 0, 1, 2]
