import pickle

import numpy as np
import pytest
from matplotlib import pyplot

from apla_marl import Game, simulate

NAMES = [["$x^$", "_hidden"], ["\x1b[2J", "=1+1", "鹿"]]


@pytest.fixture(scope="module")
def result():
    game = Game(np.arange(1, 13).reshape(2, 2, 3), name=r"$\oops$", action_names=NAMES)
    return simulate(game, ["apla(step_size=0.01)", "q_learning"], 500, runs=3, seed=5)


def test_the_frame_has_a_row_per_run_and_a_column_per_profile(result):
    frame = result.to_frame()
    assert frame["run"].tolist() == [0, 1, 2]
    assert set(frame["agent"]) == {"apla(step_size=0.01) vs q_learning"}
    assert frame["reward player_1"].tolist() == result.mean_rewards[:, 1].tolist()
    assert frame["welfare"].tolist() == result.mean_rewards.mean(axis=1).tolist()
    assert frame["share (_hidden, =1+1)"].tolist() == result.frequencies[:, 1, 1].tolist()


def test_the_frame_of_a_large_game_leaves_the_profiles_out():
    frame = simulate("stag_hunt(players=20)", "apla", 10).to_frame()
    assert not [column for column in frame if column.startswith("share")]
    assert "reward player_19" in frame


def test_the_plot_draws_the_mean_strategies_and_keeps_names_as_text(result, tmp_path):
    figure = result.plot(tmp_path / "runs.PNG")
    assert (tmp_path / "runs.PNG").read_bytes().startswith(b"\x89PNG")
    lines = {line.get_label(): line for axes in figure.axes for line in axes.lines}
    expected = result.history.strategies[0].mean(axis=0)
    np.testing.assert_allclose(lines[r"\$x^\$"].get_ydata(), expected[:, 0])
    assert {" _hidden", r"\x1b[2J"} <= set(lines)
    assert all(axes.get_ylabel() for axes in figure.axes)


def test_only_a_plot_that_is_not_saved_is_left_for_pyplot_to_show(result, tmp_path):
    before = pyplot.get_fignums()
    result.plot(tmp_path / "runs.svg")
    assert pyplot.get_fignums() == before
    figure = result.plot()
    assert figure.number in pyplot.get_fignums()
    pyplot.close(figure)


def test_an_unknown_image_format_is_refused_and_writes_nothing(result, tmp_path):
    with pytest.raises(ValueError, match="end its name in one of"):
        result.plot(tmp_path / "runs.docx")
    assert not list(tmp_path.iterdir())


def test_a_result_pickles_with_what_repeats_it(result):
    restored = pickle.loads(pickle.dumps(result))
    assert restored.to_frame().equals(result.to_frame())
    assert (restored.seed, restored.parameters[0]["tremble"]) == (5, 0.01)
