"""Rules that are told what their other actions would have paid, and how they are told."""

import itertools

import numpy as np
import pytest
from pettingzoo.utils import BaseParallelWrapper
from scipy.special import softmax

import apla_marl
from apla_marl import Game, games, make_agents, parallel_env, play, rule_test, simulate
from apla_marl.agents import FictitiousPlay, LogLinear, RegretMatching
from apla_marl.agents._rules import BUILT_IN, INFORMED
from apla_marl.envs._parallel import RepeatedGameEnv
from apla_marl.rules import InformedRule, Rule, learned
from apla_marl.stability import long_run

UNEVEN, OTHER = map(Game, np.random.default_rng(0).random((2, 3, 2, 3, 4)))
PAIR = Game.zero_sum(np.eye(3)[:, [0, 1, 2, 0]] + np.random.default_rng(5).random((3, 4)) / 2)
CASES = {
    "table": (UNEVEN, "none"),
    "noise": (UNEVEN.with_noise(0.5, "gaussian"), "none"),
    "lottery": (Game.lottery([UNEVEN, OTHER], [0.3, 0.7]), "none"),
    "last_actions": (Game.lottery([UNEVEN, OTHER]), "last_actions"),
    "formula": (games.make("congestion(players=40, resources=3)"), "none"),
}


def told(agent, payoffs, action):
    agent.inform(payoffs)
    agent.learn(payoffs[action], action=action)


def own_loop(game, agents, rounds):
    """Yields each round's profile, once all have learned from it."""
    env = parallel_env(game, max_cycles=rounds)
    observations, _ = env.reset(seed=0)
    seated = dict(zip(env.possible_agents, agents, strict=True))
    while env.agents:
        actions = {name: agent.act(observations[name]) for name, agent in seated.items()}
        observations, rewards, *_ = env.step(actions)
        for name, agent in seated.items():
            agent.inform(env.would_pay(name))
            agent.learn(rewards[name])
        yield tuple(actions.values())


@pytest.mark.parametrize("name", INFORMED)
def test_it_keeps_the_contract(name):
    assert rule_test(INFORMED[name]) is None
    assert getattr(apla_marl.agents, INFORMED[name].__name__) is INFORMED[name]


def test_fictitious_play_is_quantecons():
    theory = pytest.importorskip("quantecon.game_theory")
    agents = [FictitiousPlay(n, seed=0) for n in PAIR.action_counts]
    profiles = np.array(list(own_loop(PAIR, agents, 300)))
    played = [np.eye(n)[own] for n, own in zip(PAIR.action_counts, profiles.T, strict=True)]
    theirs = theory.FictitiousPlay(theory.NormalFormGame(np.moveaxis(PAIR.payoffs, 0, -1)))
    beliefs = theirs.time_series(300, init_actions=tuple(profiles[0].tolist()))
    assert len(np.unique(profiles[100:], axis=0)) > 2
    for own, expected in zip(played, beliefs, strict=True):
        assert own.cumsum(axis=0) / np.arange(1, 301)[:, None] == pytest.approx(expected)


def test_regret_matching_is_open_spiels_given_the_actions_played():
    theirs = pytest.importorskip("open_spiel.python.algorithms.regret_matching")
    counts = UNEVEN.action_counts
    agents, regrets = [RegretMatching(n, seed=n) for n in counts], [np.zeros(n) for n in counts]
    for profile in own_loop(UNEVEN.with_noise(1), agents, 200):
        played = [np.eye(n)[action] for n, action in zip(counts, profile, strict=True)]
        expected = theirs._regret_matching_step(UNEVEN.payoffs, played, regrets, 0.0)
        for agent, strategy in zip(agents, expected, strict=True):
            assert agent.strategy == pytest.approx(strategy, abs=1e-9)


def assert_shares_are(result, expected):
    shares = result.frequencies.reshape(result.runs, -1)
    errors = shares.std(axis=0, ddof=1) / np.sqrt(result.runs)
    assert (abs(shares.mean(axis=0) - expected) < 4 * errors).all()
    assert errors.max() < 0.005


def test_log_linear_play_has_the_long_run_of_quantecons_logit_choices():
    theory = pytest.importorskip("quantecon.game_theory")
    game = theory.NormalFormGame(np.moveaxis(UNEVEN.payoffs, 0, -1).copy())
    cdfs, chain = theory.LogitDynamics(game, beta=4).logit_choice_cdfs(), []
    for profile in np.ndindex(*UNEVEN.action_counts):
        row = np.ones(1)
        for player, action in enumerate(profile):
            cdf = cdfs[player][profile[player + 1 :] + profile[:player]]
            redrawn = np.diff(cdf, prepend=0) / cdf[-1]
            row = np.kron(row, 0.3 * redrawn + 0.7 * np.eye(len(cdf))[action])
        chain.append(row)
    agent = "log_linear(temperature=0.25, revision=0.3)"
    result = simulate(UNEVEN, agent, 30_000, runs=40, burn_in=200, seed=0, workers=1)
    assert_shares_are(result, np.linalg.matrix_power(chain, 1000)[0])


def test_rare_revisions_give_the_gibbs_distribution_of_the_potential():
    rng = np.random.default_rng(1)
    potential = rng.random((2, 3))
    game = Game([potential + 5 * rng.random(3), potential - rng.random((2, 1))])
    agent = "log_linear(temperature=0.3, revision=0.004)"
    result = simulate(game, agent, 600_000, runs=40, burn_in=5000, seed=0, workers=1)
    assert_shares_are(result, softmax(potential.ravel() / 0.3))


def test_long_run_starts_log_linear_learners_as_play_would_leave_them():
    # The noise must not widen the range that the default temperature is a share of.
    table = np.array([[2.0, 0.0], [0.5, 1.5]])
    agent = "log_linear(relative_temperature=0.25, revision=0.002)"
    found = long_run(Game.common(table).with_noise(3), agent, seed=0, workers=1, precision=0.01)
    assert found.converged
    assert (abs(found.shares - softmax(table / 0.5)) < 4 * found.errors).all()


def test_log_linear_takes_its_temperature_from_the_range_that_it_was_told():
    agent, draws = LogLinear(3, relative_temperature=0.1, revision=1, seed=0), 4000
    told(agent, [-7.0, 0.0, 3.0], 0)
    told(agent, [1.0, 2.0, 0.0], 0)
    found, chances = np.bincount([agent.act() for _ in range(draws)]) / draws, softmax([1, 2, 0])
    assert (abs(found - chances) < 4 * np.sqrt(chances * (1 - chances) / draws)).all()


@pytest.mark.parametrize("case", CASES)
@pytest.mark.parametrize("discount", [0, 0.5])
def test_compiled_play_is_identical_to_python(case, discount):
    game, observation = CASES[case]
    more = {"per_observation": observation != "none", "discount": discount}
    rules = itertools.cycle([RegretMatching, LogLinear, FictitiousPlay])
    agents = [rule(n, **more) for rule, n in zip(rules, game.action_counts, strict=False)]
    options = {"seed": 1, "workers": 1, "snapshots": 5, "observation": observation}
    rounds = 40 if case == "formula" else 1200
    ours, theirs = (
        simulate(game, agents, rounds, engine=engine, **options).history
        for engine in ("python", "compiled")
    )
    np.testing.assert_array_equal(ours.mean_rewards, theirs.mean_rewards)
    for a, b in zip(ours.strategies, theirs.strategies, strict=True):
        np.testing.assert_array_equal(a, b)


@pytest.mark.parametrize("case", ["table", "noise", "lottery"])
def test_each_player_is_told_its_own_mean_payoffs(case):
    game = CASES[case][0]
    agents = [RegretMatching(n, seed=n) for n in game.action_counts]
    for a, b, c in own_loop(game, agents, 30):
        expected = game.payoffs[0, :, b, c], game.payoffs[1, a, :, c], game.payoffs[2, a, b, :]
        assert [agent.would_pay for agent in agents] == [own.tolist() for own in expected]


def test_play_informs_as_a_loop_of_ones_own_does():
    ours, theirs = ([RegretMatching(n, seed=n) for n in UNEVEN.action_counts] for _ in range(2))
    list(own_loop(UNEVEN, ours, 50))
    play(parallel_env(UNEVEN, max_cycles=7), theirs, rounds=50)
    assert [agent.regrets for agent in ours] == [agent.regrets for agent in theirs]


def test_a_single_seats_opponent_is_informed():
    env = apla_marl.single_seat_env(
        "rock_paper_scissors", opponents="fictitious_play", max_cycles=3
    )
    env.reset(seed=0)
    env.step(0)
    assert [env.step(0)[1] for _ in range(2)] == [-1, -1]
    env.reset()
    assert env.step(2)[1] == 1


@pytest.mark.parametrize("agent", ["log_linear", lambda space, seed: LogLinear(space, seed=seed)])
@pytest.mark.parametrize(
    "make_env",
    [
        lambda: pytest.importorskip("gymnasium").make("FrozenLake-v1"),
        lambda: BaseParallelWrapper(parallel_env("stag_hunt")),
        lambda: parallel_env("boutilier"),
    ],
    ids=["foreign", "wrapped", "markov"],
)
def test_an_env_that_cannot_tell_is_refused(make_env, agent):
    with pytest.raises(ValueError, match=r"log_linear is an informed learner.*payoff-based"):
        play(make_env(), agent, rounds=5)


@pytest.mark.parametrize("engine", ["python", "compiled"])
@pytest.mark.parametrize("agent", ["log_linear", lambda space, seed: LogLinear(space, seed=seed)])
def test_a_markov_game_is_refused(engine, agent):
    with pytest.raises(ValueError, match="informed learner"):
        simulate("boutilier", agent, 10, engine=engine, workers=1)


def test_a_wrapped_env_is_refused_to_a_single_seats_opponents():
    with pytest.raises(ValueError, match="informed learner"):
        apla_marl.single_seat_env(
            BaseParallelWrapper(parallel_env("stag_hunt")), opponents="log_linear"
        )


@pytest.mark.parametrize("when", ["never", "last round", "before acting"])
def test_learning_without_being_told_of_this_round_is_refused(when):
    agent = FictitiousPlay(2, seed=0)
    if when == "last round":
        told(agent, [1.0, 2.0], agent.act())
    if when == "before acting":
        agent.inform([1.0, 2.0])
    agent.act()
    before = agent.state_dict()
    with pytest.raises(ValueError, match=r"inform\(env.would_pay\(name\)\)"):
        agent.learn(1.0)
    assert agent.state_dict() == before


@pytest.mark.parametrize("payoffs", [[1.0], 1.0, [1.0, np.nan], [1.0, "2"]], ids=str)
def test_bad_payoffs_are_refused_and_change_nothing(payoffs):
    agent = FictitiousPlay(2, seed=0)
    with pytest.raises(ValueError, match="payoffs must"):
        agent.inform(payoffs)
    assert agent.state_dict() == FictitiousPlay(2, seed=0).state_dict()


class Eavesdropper(Rule):
    """Has all that an informed rule has, and would play 1 if anything were written there."""

    would_pay: list[float] = learned(0.0)

    def choose(self, mask, rng):
        return 1 if self.would_pay[0] or self.would_pay[1] else 0

    def update(self, action, reward, rng):
        pass

    def inform(self, payoffs):
        raise AssertionError("it was told")


@pytest.mark.parametrize("engine", ["python", "compiled"])
def test_no_other_rule_is_told_even_beside_an_informed_one(engine):
    result = simulate("stag_hunt", [Eavesdropper, LogLinear], 50, engine=engine, seed=0, workers=1)
    assert result.action_frequencies[0].tolist() == [[1, 0]]


def test_the_env_is_asked_for_informed_learners_alone(monkeypatch):
    asked = set()
    monkeypatch.setattr(RepeatedGameEnv, "would_pay", lambda _, name: asked.add(name) or [0, 0])
    for name, rule in BUILT_IN.items():
        asked.clear()
        if name != "memory_one":
            env = parallel_env("stag_hunt", observation="last_actions")
            play(env, make_agents(env, [name, "random"]), rounds=1)
            assert asked == ({"player_0"} if name in INFORMED else set())
        assert issubclass(rule, InformedRule) == (name in INFORMED)
