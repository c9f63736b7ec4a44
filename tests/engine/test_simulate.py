import random

import numpy as np
import pytest

from apla_marl import APLA, Game, simulate

ENGINES = ["python", "compiled", "lanes", "jump"]


@pytest.mark.parametrize("engine", ENGINES)
def test_every_run_starts_from_the_templates_which_stay_unchanged(engine):
    trained = APLA(2, step_size=0.05, tremble=0, seed=0)
    for _ in range(300):
        trained.learn(4.0, action=1)
    before = trained.state_dict()
    result = simulate("stag_hunt", [trained, "pla"], 200, runs=3, seed=0, engine=engine)
    assert result.action_frequencies[0][:, 1].tolist() == [1, 1, 1]
    assert trained.state_dict() == before


@pytest.mark.parametrize("engine", ENGINES)
def test_one_template_in_both_seats_plays_on_a_stream_per_seat_and_run(engine):
    template = APLA(2, tremble=1, seed=0)
    result = simulate("stag_hunt", [template] * 2, 2000, runs=4, seed=0, engine=engine)
    np.testing.assert_allclose(result.frequencies, 0.25, atol=4 * np.sqrt(0.25 * 0.75 / 2000))
    assert len({run.tobytes() for run in result.frequencies}) == 4


def test_a_drawn_seed_is_recorded_and_repeats_the_result():
    first, other = (simulate("stag_hunt(noise=1)", "apla", 100) for _ in range(2))
    again = simulate("stag_hunt(noise=1)", "apla", 100, seed=first.seed)
    assert first.mean_rewards.tolist() == again.mean_rewards.tolist() != other.mean_rewards.tolist()


@pytest.mark.parametrize("engine", ["python", "compiled"])
def test_no_global_random_state_is_touched(engine):
    def states():
        return random.getstate(), repr(np.random.get_state())  # noqa: NPY002

    before = states()
    simulate("stag_hunt(noise=1)", ["apla", "q_learning"], 100, engine=engine)
    assert states() == before


@pytest.mark.parametrize("engine", ENGINES)
def test_the_result_adds_up_in_an_asymmetric_game(engine):
    game = Game(np.random.default_rng(0).uniform(1, 5, (3, 2, 3, 4)))
    result = simulate(
        game, "apla(step_size=0.01)", 1000, runs=2, burn_in=333, seed=0, engine=engine
    )
    assert result.frequencies.shape == (2, 2, 3, 4)
    expected = np.einsum("rabc,pabc->rp", result.frequencies, game.payoffs)
    np.testing.assert_allclose(result.mean_rewards, expected)
    np.testing.assert_allclose(result.action_frequencies[1], result.frequencies.sum(axis=(1, 3)))
    np.testing.assert_allclose(result.frequencies * 667, (result.frequencies * 667).round())


def test_the_history_does_not_grow_with_the_rounds():
    short, long = (simulate("stag_hunt", "apla", rounds, seed=0) for rounds in (10**3, 10**8))
    assert len(short.history) == len(long.history) == 100
    assert simulate("stag_hunt", "apla", 3).history.rounds.tolist() == [1, 2, 3]


def test_profiles_are_counted_up_to_the_limit_and_no_further():
    assert simulate("stag_hunt(players=16)", "apla", 10).frequencies.size == 65_536
    assert simulate("stag_hunt(players=17)", "apla", 10).frequencies is None


@pytest.mark.parametrize("agent", ["optimistic_apla", "q_learning"])
def test_rewards_that_would_overflow_are_refused(agent):
    with pytest.raises(ValueError, match="1e300"):
        simulate(Game([[[1e308, -1e308]] * 2] * 2), agent, 100, seed=0)


@pytest.mark.parametrize("engine", ENGINES)
def test_a_range_of_rewards_too_narrow_to_divide_by_leaves_strategies_finite(engine):
    game = Game([[[0, 5e-324]] * 2] * 2)
    result = simulate(game, "optimistic_apla", 100, seed=0, engine=engine)
    np.testing.assert_allclose(np.sum(result.strategies, axis=2), 1)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"rounds": 0}, "rounds"),
        ({"rounds": 10.5}, "rounds"),
        ({"rounds": 10**30}, "rounds"),
        ({"runs": 0}, "runs"),
        ({"runs": 10**12}, "fewer runs"),
        ({"burn_in": 100}, "leaves none"),
        ({"burn_in": -1}, "burn_in"),
        ({"seed": -1}, "seed"),
        ({"workers": 0}, "workers"),
        ({"snapshots": 10**9}, "snapshots"),
        ({"engine": "lane"}, "did you mean 'lanes'"),
        ({"observation": "last"}, "unknown observation"),
        ({"game": "stag_hnut"}, "did you mean 'stag_hunt'"),
    ],
)
def test_bad_input_is_refused_with_the_cause(options, cause):
    with pytest.raises(ValueError, match=cause):
        simulate(**{"game": "stag_hunt", "agents": "apla", "rounds": 100} | options)


@pytest.mark.parametrize("engine", ENGINES)
def test_the_only_profile_of_a_game_gets_all_rounds(engine):
    result = simulate(Game([[[2]], [[3]]]), "apla", 100, runs=8, engine=engine)
    assert result.frequencies.tolist() == [[[1]]] * 8


def test_a_factory_that_hands_out_one_agent_gets_a_warning():
    shared = APLA(2)
    with pytest.warns(UserWarning, match="same agent twice"):
        simulate("stag_hunt", [lambda space, seed: shared, "pla"], 10, runs=2, engine="python")
