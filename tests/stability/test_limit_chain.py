from fractions import Fraction

import numpy as np
import pytest

from apla_marl.stability import limit_chain
from apla_marl.stability._markov import closed_classes, gth


def apla(h):
    return f"apla(step_size=0.1, aspiration_rate=0.5, min_satisfaction={h})"


@pytest.mark.parametrize(
    ("h", "down", "up", "errors"),
    [
        (1, 0.1457, 0.0903, (4e-4, 3e-4)),
        (0.1, 0.00013, 0.1485, (1e-5, 4e-4)),
        (0.01, 0, 0.1542, (1e-6, 4e-4)),
    ],
)
def test_theorem_1s_chain_matches_the_reference(h, down, up, errors):
    chain = limit_chain("stag_hunt", apla(h), seed=0)
    assert chain.states == [(0, 0), (1, 1)]
    off = ([0, 1], [1, 0])
    assert (abs(chain.matrix[off] - (down, up)) < 3.5 * np.hypot(chain.errors[off], errors)).all()
    np.testing.assert_allclose(chain.distribution @ chain.matrix, chain.distribution)


def test_the_single_tremble_chain_matches_the_reference():
    chain = limit_chain("stag_hunt", apla(1), trembles=1, seed=0)
    assert chain.states == [(0, 0), (0, 1), (1, 0), (1, 1)]
    expected = [[0.9534, 0.0233, 0.0233, 0], [0.1953, 0.5577, 0, 0.2470]]
    assert (abs(chain.matrix[:2] - expected) < 4 * chain.errors[:2]).all()
    assert chain.distribution[3] > 0.999


def test_a_transition_that_was_never_sampled_is_bounded_not_zero():
    chain = limit_chain("stag_hunt", apla(0.01), samples=1000, seed=0)
    assert chain.matrix[0, 1] == 0
    assert chain.upper_bounds[0, 1] == pytest.approx(1 - 0.05 ** (1 / 1000))
    assert chain.errors[0, 1] > 0
    assert chain.distribution_errors.min() > 0.001
    assert "bounded, not zero" in chain.notes[-1]


def sample_plainly(plain, states, trembles):
    counts = np.zeros(len(states))
    while plain.runs:
        plain.play(plain.rng.random(plain.rho.shape).argsort(axis=0) < trembles)
        for _ in range(50):
            plain.play_with(0)
        arrived = np.array([plain.is_at(state, 0.999) for state in states])
        counts += arrived.sum(axis=1)
        plain.keep(~arrived.any(axis=0))
        trembles = 1
    return counts / counts.sum()


@pytest.mark.filterwarnings("ignore:The paper's theorem assumes")
@pytest.mark.parametrize("trembles", [1, 2])
def test_the_chain_matches_brute_force(uneven_game, plain_automata, trembles):
    agent = "apla(step_size=0.2, aspiration_rate=0.5, min_satisfaction=0.9)"
    runs = 8000 if trembles == 2 else 1000
    chain = limit_chain(uneven_game, agent, trembles=trembles, samples=runs, seed=0)
    plains = (plain_automata(uneven_game, own, runs, 0.2, 0.5, 0.9) for own in chain.states)
    expected = np.array([sample_plainly(plain, chain.states, trembles) for plain in plains])
    tolerance = 4 * np.sqrt(chain.errors**2 + expected * (1 - expected) / runs)
    assert (abs(chain.matrix - expected) < tolerance).all()
    assert (abs(np.eye(len(expected)) - expected) > 2 * tolerance).any()


@pytest.mark.slow
def test_intervals_cover_the_true_values_about_as_often_as_they_claim():
    chains = [limit_chain("stag_hunt", apla(1), samples=1000, seed=k) for k in range(200)]
    stag = 0.0903 / (0.0903 + 0.1457)
    for scores in (
        np.array([(own.matrix[0, 1] - 0.1457) / own.errors[0, 1] for own in chains]),
        np.array([(own.distribution[0] - stag) / own.distribution_errors[0] for own in chains]),
    ):
        assert (abs(scores) < 1.96).mean() >= 0.9  # Three standard errors below 0.95.
        assert 0.8 < scores.std() < 1.2


def test_workers_do_not_change_the_chain():
    one, three = (limit_chain("stag_hunt", apla(1), samples=999, seed=1, workers=n) for n in (1, 3))
    np.testing.assert_array_equal(one.matrix, three.matrix)
    assert one.samples.tolist() == [999, 999]


@pytest.mark.parametrize(
    ("agent", "options", "statement"),
    [
        ("pla(step_size=0.002)", {"samples": 16}, "2 closed classes"),
        ("pla(step_size=1e-7)", {"max_steps": 1000, "samples": 10**6}, "budget"),
    ],
)
def test_samples_that_do_not_tell_give_a_statement_and_no_distribution(agent, options, statement):
    with pytest.warns(UserWarning) as caught:  # noqa: PT030
        chain = limit_chain("stag_hunt", agent, seed=0, **options)
    assert np.isnan(chain.distribution).all()
    assert statement in " ".join(chain.notes)
    assert {str(own.message) for own in caught} <= set(chain.notes)


def test_a_game_outside_the_theorem_is_named_as_such():
    with pytest.warns(UserWarning, match="assumes a coordination game"):
        chain = limit_chain("minimum_effort(levels=2)", "pla(step_size=0.5)", samples=1000, seed=0)
    assert chain.distribution.sum() == pytest.approx(1)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"game": "matching_pennies"}, "no pure equilibrium"),
        ({"game": "stag_hunt(noise=0.1)"}, "noise has no pure states"),
        ({"game": "climbing_stochastic"}, "a lottery has no pure states"),
        ({"game": "stag_hunt(players=9)", "trembles": 1}, "512 states"),
        ({"agents": "q_learning"}, "defined for learning automata"),
        ({"trembles": 3}, "trembles"),
        ({"samples": 0}, "samples"),
        ({"samples": 1e12}, "samples .* to 1,000,000,000"),
    ],
)
def test_a_chain_that_does_not_exist_is_refused_with_the_cause(arguments, cause):
    with pytest.raises(ValueError, match=cause):
        limit_chain(**{"game": "stag_hunt", "agents": apla(1)} | arguments)


def test_gth_keeps_transitions_far_below_rounding():
    up, down = [1e-40, 0.5, 1e-25], [0.25, 1e-30, 1e-60]
    matrix = np.diag(up, 1) + np.diag(down, -1)
    matrix += np.diag(1 - matrix.sum(axis=1))
    weights = np.cumprod([1, *(Fraction(u) / Fraction(d) for u, d in zip(up, down, strict=True))])
    np.testing.assert_allclose(gth(matrix), (weights / weights.sum()).astype(float), rtol=1e-13)


def test_gth_solves_a_dense_chain():
    matrix = np.random.default_rng(0).dirichlet(np.ones(7), 7)
    np.testing.assert_allclose(gth(matrix), np.linalg.matrix_power(matrix, 200)[0])


def test_closed_classes_leave_out_what_is_only_passed_through():
    matrix = np.array([[1, 0, 0, 0], [1, 1, 1, 0], [0, 0, 0, 1], [0, 0, 1, 0]])
    assert [own.tolist() for own in closed_classes(matrix)] == [[0], [2, 3]]
