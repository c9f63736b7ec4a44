import copy

import numpy as np
import pytest

from apla_marl import APLA, Game, games, simulate
from apla_marl.stability import _mean_dynamics, mean_dynamics
from apla_marl.stability._dynamics.automaton import Automaton

UNEVEN = Game.from_cells([[(4, 3), (1, 1), (2, 1.5)], [(1.5, 1), (1, 2), (3, 3.5)]])
THREE = Game(np.random.default_rng(0).uniform(1, 5, (3, 2, 3, 2)))
LOTTERY = Game.lottery([UNEVEN, Game(UNEVEN.payoffs[::-1] / 2)], [0.7, 0.3])
SOFT = "apla(min_satisfaction=0.5, initial_aspiration=3)"
pytestmark = pytest.mark.filterwarnings("ignore:a reward was outside reward_range")


@pytest.mark.parametrize(
    ("game", "agents"),
    [
        ("stag_hunt", "pla"),
        ("stag_hunt", "apla"),
        (UNEVEN, ["pla(tremble=0.1)", SOFT]),
        (THREE, SOFT),
        (LOTTERY, SOFT),
        (UNEVEN.with_noise(0.9), "apla"),
        (UNEVEN.with_noise(1, "gaussian"), "apla(step_size=4e-4, reward_range=(0, 4))"),
        ("climbing", "apla(step_size=2e-4, aspiration_decay=1e-4, reward_range='auto')"),
    ],
    ids=["pla", "apla", "uneven", "three", "lottery", "uniform", "clipped", "auto"],
)
def test_the_path_is_the_mean_of_simulated_runs(game, agents):
    rounds, runs = 20_000, 256
    found = mean_dynamics(game, agents, rounds, snapshots=10)
    history = simulate(game, agents, rounds, runs=runs, snapshots=10, seed=0).history
    assert found.rounds.tolist() == [0, *history.rounds]
    pairs = [*zip(found.strategies, history.strategies, strict=True)]
    assert max(abs(own[-1] - own[0]).max() for own, _ in pairs) > 0.1
    # Beyond chance, the mean of runs differs from the limit by an amount that falls with the step.
    for (path, each), bias in zip(
        [*pairs, (found.aspirations, history.aspirations)],
        [0.01] * len(pairs) + [0.01 * np.ptp(games.make(game).payoffs)],
        strict=True,
    ):
        assert (abs(path[1:] - each.mean(axis=0)) < bias + 4 * each.std(axis=0) / runs**0.5).all()


def test_without_trembles_a_lone_pla_follows_the_logistic_curve():
    found = mean_dynamics(Game([[3, 1]]), "pla(tremble=0, initial_strategy=[0.1, 0.9])", 40_000)
    expected = 1 / (1 + 9 * np.exp(-2e-4 * found.rounds))
    np.testing.assert_allclose(found.strategies[0][:, 0], expected, atol=1e-6)


@pytest.mark.parametrize("reward_range", [None, (1.5, 3.5), "auto"])
@pytest.mark.parametrize("h", [0.01, 0.7, 1])
def test_the_rule_on_arrays_is_the_agents(reward_range, h):
    rates = {"step_size": 0.01, "aspiration_rate": 0.5, "aspiration_decay": 0.1}
    agent = APLA(2, min_satisfaction=h, reward_range=reward_range, seed=0, **rates)
    for round_, reward in enumerate(np.random.default_rng(0).uniform(1, 4, 100)):
        action, before = agent.act(None), copy.deepcopy(agent)
        agent.learn(reward)
        if round_ < 2:  # The warm-up.
            continue
        seat = Automaton(UNEVEN, 0, before._memory)
        step, change = seat.update(seat.measured(reward), seat.aspiration, seat.low, seat.high)
        moved = agent.strategy[action] - before.strategy[action]
        assert moved == pytest.approx(step * (1 - before.strategy[action]), rel=1e-9)
        assert agent.aspiration - before.aspiration == pytest.approx(change * seat.unit)


def test_a_ready_agent_starts_from_its_state_and_stays_unchanged():
    agents = [APLA(2, step_size=0.001, aspiration_rate=0.1, seed=k) for k in range(2)]
    for agent in agents * 500:
        agent.learn(5 - 4 * agent.act(None))
    before = [own.state_dict() for own in agents]
    found = mean_dynamics("stag_hunt", agents, 100)
    assert found.strategies[1][0].tolist() == list(agents[1].strategy)
    assert found.aspirations[0] == pytest.approx([own.aspiration for own in agents])
    assert [own.state_dict() for own in agents] == before


def test_a_start_on_a_border_is_doubted_and_one_inside_a_basin_is_not():
    on, inside = (
        mean_dynamics("stag_hunt", f"pla(tremble=0, initial_strategy={own})", 10**5)
        for own in ([0.6, 0.4], [0.9, 0.1])
    )
    assert 0 < on.doubtful_from < 50_000
    assert "need not be their mean" in on.notes[0]
    assert inside.doubtful_from is None


def test_large_steps_are_doubted_from_the_start():
    found = mean_dynamics("stag_hunt", "pla(step_size=0.1)", 100)
    assert found.doubtful_from == 0
    assert "steps are large" in found.notes[0]


def test_what_the_budget_does_not_reach_is_unknown(monkeypatch, tmp_path):
    monkeypatch.setattr(_mean_dynamics, "_EVALUATIONS", 1000)
    agent = "pla(tremble=0, initial_strategy=[0.8, 0.2])"
    with pytest.warns(UserWarning, match="later values are NaN"):
        found = mean_dynamics(Game(games.make("matching_pennies").payoffs + 2), agent, 10**7)
    assert np.isnan(found.strategies[0][-1]).all()
    assert len(found.plot(tmp_path / "path.png").axes) == 4


def test_a_long_span_ends_at_the_rest_point():
    found = mean_dynamics("stag_hunt", "apla", 10**15)
    assert found.strategies[0][-1, 0] > 0.99
    assert found.aspirations[-1] == pytest.approx(5, abs=0.05)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"agents": "q_learning"}, "learning automata"),
        ({"agents": "patient_apla"}, "learning automata|stability"),
        ({"agents": "apla(discount=0.9)"}, "without a discount"),
        ({"game": "boutilier"}, "Markov game"),
        ({"game": "stag_hunt(players=16)"}, "65,536 payoffs"),
        ({"game": "stag_hunt(noise=2)", "agents": [APLA(2), APLA(2)]}, "with the noise"),
        ({"rounds": 0}, "rounds"),
    ],
)
def test_what_has_no_such_equation_is_refused_with_the_cause(arguments, cause):
    with pytest.raises(ValueError, match=cause):
        mean_dynamics(**{"game": "stag_hunt", "agents": "apla", "rounds": 10} | arguments)
