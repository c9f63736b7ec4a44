"""Markov games and games with memory, in every engine that takes them."""

import warnings

import numpy as np
import pytest

from apla_marl import APLA, Game, MarkovGame, make_agents, parallel_env, play, simulate
from apla_marl.agents import QLearning, TitForTat
from apla_marl.rules import Rule, greedy, learned, uniform


def random_game(counts, seed=0, ending=0.1, lottery=False):
    """A Markov game with these action counts in its states."""
    rng, stages, transitions = np.random.default_rng(seed), [], []
    for own in counts:
        tables = [Game(rng.uniform(0.5, 4, (len(own), *own))) for _ in range(2)]
        stages.append(Game.lottery(tables, [0.3, 0.7]) if lottery else tables[0])
        moves = rng.dirichlet(np.full(len(counts), 0.5), own) * (1 - ending)
        transitions.append(np.concatenate([moves, np.full((*own, 1), ending)], axis=-1))
    return MarkovGame(stages, transitions, start=1)


class Drifter(Rule):
    """Uses all that states touch: both counters, a shared field, the mask and the stream."""

    total: float = learned(0.0, shared=True)
    means: list[float] = learned(0.0)

    def choose(self, mask, rng):
        if rng.random() < 0.1 + 10 / (10 + self.rounds):
            return uniform(self.n, mask, rng)
        return greedy(self.means, self.n, mask, rng)

    def update(self, action, reward, rng):
        self.total += reward
        surplus = reward - rng.random() * self.total / self.rounds
        self.means[action] += (surplus - self.means[action]) / self.visits

    def fill_strategy(self, mask, out):
        for action in range(self.n):
            out[action] = 1 / (1 + abs(self.means[action]))


UNEVEN = [(2, 3), (3, 2), (1, 3)]
PLAIN, MASKED = random_game([(2, 3)] * 3), random_game(UNEVEN)
TABLES = [Game(np.random.default_rng(k).uniform(0.5, 4, (2, 2, 3))) for k in range(2)]
AUTOMATON = "optimistic_apla(step_size=0.1, discount=0.9)"
Q = "q_learning(discount=0.8, exploration_decay=0.01)"
CONTEXTUAL = "apla(step_size=0.05, aspiration_rate=0.1, per_observation=True)"
BLIND = "apla(step_size=0.05, aspiration_rate=0.1, per_observation=False)"


def arrays(result):
    history = result.history
    yield from (result.mean_rewards, result.frequencies, history.aspirations, history.mean_rewards)
    yield from (*result.action_frequencies, *history.strategies, *history.action_frequencies)
    yield from result.policies


def assert_engines_agree(game, agents, observation="none"):
    settings = {"runs": 3, "burn_in": 123, "seed": 5, "snapshots": 23, "observation": observation}
    python, compiled = (
        simulate(game, agents, 400, engine=engine, workers=1, **settings)
        for engine in ("python", "compiled")
    )
    assert compiled.engine == "compiled"
    for ours, theirs in zip(arrays(compiled), arrays(python), strict=True):
        np.testing.assert_array_equal(ours, theirs)


@pytest.mark.parametrize(
    "agents",
    [
        [AUTOMATON, Q],
        [Q, BLIND],
        [CONTEXTUAL, "random"],
        [BLIND, BLIND],
        ["q_learning(discount=0.5, per_observation=False, temperature=0.2)", AUTOMATON],
        ["wolf_phc(discount=0.5)", "trial_and_error(discount=0.5)"],
    ],
    ids=str,
)
@pytest.mark.parametrize(
    ("game", "observation"),
    [
        (PLAIN, "none"),
        (MASKED, "none"),
        (random_game(UNEVEN, ending=0.0, lottery=True).with_noise(0.3), "none"),
        (TABLES[0], "last_actions"),
        (Game.lottery(TABLES).with_noise(0.3), "last_actions"),
    ],
    ids=["plain", "masks", "endless noisy lotteries", "last actions", "last actions of a lottery"],
)
def test_compiled_play_is_identical_to_python(game, observation, agents):
    assert_engines_agree(game, agents, observation)


def test_a_users_rule_among_three_players_is_identical_to_python():
    game = random_game([(2, 3, 2), (3, 1, 2), (2, 2, 4)], lottery=True)
    assert_engines_agree(game, [Q, Drifter(3, discount=0.7), BLIND])


def test_opponents_with_memory_are_identical_to_python():
    for agents in (["tit_for_tat(tremble=0.1)", Q], [AUTOMATON, TitForTat(2, tremble=0.1)]):
        assert_engines_agree("prisoners_dilemma", agents, "last_actions")


@pytest.mark.parametrize("rounds", [2, 200], ids=["some states", "all states"])
@pytest.mark.parametrize(("game", "observation"), [(MASKED, "none"), (TABLES[0], "last_actions")])
def test_trained_templates_are_identical_to_python_and_stay_unchanged(game, observation, rounds):
    env = parallel_env(game, max_cycles=rounds, observation=observation)
    agents = list(make_agents(env, [AUTOMATON, Q], seed=0).values())
    for seed in range(5):
        play(env, agents, seed=seed)
    before = [agent.state_dict() for agent in agents]
    assert_engines_agree(game, agents, observation)
    assert [agent.state_dict() for agent in agents] == before


def test_a_run_does_not_depend_on_the_number_of_runs_or_snapshots():
    few = simulate(MASKED, [AUTOMATON, Q], 300, runs=2, seed=0, snapshots=1, workers=1)
    many = simulate(MASKED, [AUTOMATON, Q], 300, runs=9, seed=0, snapshots=300, workers=1)
    assert many.engine == "compiled"
    for ours, theirs in zip(few.policies, many.policies, strict=True):
        np.testing.assert_array_equal(ours, theirs[:2])


@pytest.mark.parametrize("engine", ["lanes", "jump"])
@pytest.mark.parametrize(
    ("game", "agent", "observation", "reason"),
    [
        (PLAIN, BLIND, "none", "it keeps no states"),
        (TABLES[0], CONTEXTUAL, "last_actions", "it keeps no states"),
        (TABLES[0], AUTOMATON, "none", "it takes no discount"),
        (Game.lottery(TABLES), BLIND, "none", "the game is a lottery"),
    ],
)
def test_the_stateless_engines_refuse(game, agent, observation, reason, engine):
    with pytest.raises(ValueError, match=f"{engine} engine cannot run this: {reason}"):
        simulate(game, agent, 10, engine=engine, observation=observation)


def test_the_policies_of_a_result_are_those_of_its_agents_in_each_state():
    env = parallel_env(MASKED)
    agents = make_agents(env, [AUTOMATON, CONTEXTUAL], seed=0)
    result = play(env, agents, rounds=300, seed=0)
    for player, agent in enumerate(agents.values()):
        assert result.policies[player].shape == (1, 3, 3)
        for state, counts in enumerate(UNEVEN):
            seen = {"observation": np.eye(4)[state], "action_mask": np.arange(3) < counts[player]}
            np.testing.assert_array_equal(result.policies[player][0, state], agent.policy(seen))
    assert np.ptp(result.policies[1][0, 0] - result.policies[1][0, 2]) > 0.01


def action_values(game, discount):
    """The first player's, by value iteration, against a partner who plays uniformly."""
    values = np.zeros(game.num_states + 1)
    for _ in range(200):
        q = [
            (stage.payoffs[0] + discount * moves @ values).mean(axis=1)
            for stage, moves in zip(game.stages, game.transitions, strict=True)
        ]
        values[:-1] = [own.max() for own in q]
    return q


@pytest.mark.parametrize("seed", range(3))
def test_q_learnings_values_are_those_of_dynamic_programming(seed):
    game, runs = random_game([(2, 2), (3, 2), (2, 1)], seed, lottery=True), 12
    env, found = parallel_env(game, max_cycles=7), []  # So that many episodes are truncated.
    for run in range(runs):
        agent = QLearning(3, learning_rate=0.04, discount=0.6, min_exploration=1, seed=run)
        play(env, [agent, "random"], rounds=4000, seed=run, snapshots=1)
        found.append([])
        for state, stage in enumerate(game.stages):
            mask = np.arange(3) < stage.action_counts[0]
            agent.act({"observation": np.eye(4)[state], "action_mask": mask})
            found[-1] += agent.values[mask].tolist()
    errors = np.mean(found, axis=0) - np.concatenate(action_values(game, 0.6))
    assert (abs(errors) < 4.5 * np.std(found, axis=0, ddof=1) / runs**0.5).all()


def test_rounds_that_run_out_in_mid_episode_learn_from_the_state_that_they_reached():
    stages = [Game([[1.0]]), Game([[10.0]])]
    env = parallel_env(MarkovGame(stages, [[[0, 1, 0]], [[0, 0, 1]]]))
    agent = QLearning(1, learning_rate=1, discount=0.5, initial_value=0)
    play(env, [agent], rounds=3)
    agent.act(env.reset()[0]["player_0"])
    assert agent.values.tolist() == [1 + 0.5 * 10]


def warnings_of(function, *arguments, **settings):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        function(*arguments, rounds=300, seed=0, **settings)
    return caught


RUNNERS = {
    "python": lambda game, agents, **own: simulate(game, agents, runs=3, engine="python", **own),
    "compiled": lambda game, agents, **own: simulate(game, agents, runs=3, workers=1, **own),
    "play": lambda game, agents, observation="none", **own: play(
        parallel_env(game, observation=observation), agents, **own
    ),
}


@pytest.mark.parametrize("runner", RUNNERS)
@pytest.mark.parametrize(("game", "observation"), [(MASKED, "none"), (TABLES[0], "last_actions")])
def test_learners_that_ignore_varying_observations_are_named_once(game, observation, runner):
    (warning,) = warnings_of(RUNNERS[runner], game, ["apla", "q_learning"], observation=observation)
    assert "apla and q_learning will ignore them" in str(warning.message)


@pytest.mark.parametrize("runner", RUNNERS)
@pytest.mark.parametrize(
    ("game", "agents"), [(PLAIN, [BLIND, "random"]), (PLAIN, [CONTEXTUAL, Q]), (TABLES[0], APLA)]
)
def test_nothing_is_said_if_that_is_meant_or_nothing_varies(game, agents, runner):
    assert warnings_of(RUNNERS[runner], game, agents) == []
