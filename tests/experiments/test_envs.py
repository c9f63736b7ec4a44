"""`compare` and `sweep` in envs."""

import functools
import importlib
import json
import shutil
import sys
from pathlib import Path

import gymnasium
import numpy as np
import pytest
from pandas.testing import assert_frame_equal

from apla_marl import cli, compare, load_results, summarize, sweep
from apla_marl.experiments._report import figures
from apla_marl.experiments._running import local, processes

SPAN = {"rounds": 100, "runs": 3, "seed": 1, "evaluate": 4, "report": False}
ALWAYS = "fixed(action=1)"
LAKE, RPS = "gymnasium:FrozenLake-v1", "pettingzoo:classic/rps-v2"


@pytest.fixture
def booths(tmp_path, monkeypatch):
    """The user's module, which can be imported, and has not yet left an env open."""
    shutil.copy(Path(__file__).parent / "fixtures" / "booths.py", tmp_path)
    monkeypatch.syspath_prepend(tmp_path)
    module = importlib.import_module("booths")
    yield module
    del sys.modules["booths"], gymnasium.registry["Booth-v0"]
    assert module.OPEN == []


@pytest.fixture
def drawn(monkeypatch):
    """The figures of the report."""
    every = []
    monkeypatch.setattr(figures, "rendered", lambda figure: every.append(figure) or b"")
    return every


def test_factories_and_ids_stand_beside_games(booths):
    envs = [booths.Booth, "gymnasium:booths:Booth-v0(prize=3)", "stag_hunt"]
    rows = compare(envs, ALWAYS, **SPAN).set_index("game")
    assert rows.index.unique().tolist() == ["Booth", *envs[1:]]
    for name in ("episode_return", "evaluation_return"):
        np.testing.assert_equal(rows[name].to_numpy(), np.repeat([5, 15, np.nan], 3))
    assert rows.welfare.tolist() == np.repeat([1, 3, 4], 3).tolist()
    assert "first_return" not in rows


def test_a_sweep_evaluates_without_the_exploration_that_it_varies(booths):
    grid = {"min_exploration": [0.0, 1.0]}
    rows = sweep(booths.Booth, "q_learning(exploration_decay=0.05)", grid, **SPAN | {"rounds": 300})
    assert rows.evaluation_return.tolist() == [5] * 6
    assert rows.episode_return[:3].tolist() == [5] * 3
    assert rows.episode_return[3:].mean() == pytest.approx(2.5, abs=4 * (1.25 / 18) ** 0.5)


def test_a_seed_repeats_the_rows_wherever_the_env_stands_and_runs_differ(booths):
    rows = compare(booths.noisy, "random", **SPAN)
    assert_frame_equal(compare([booths.noisy, LAKE], "random", **SPAN)[:3], rows)
    other = compare(booths.noisy, "random", **SPAN | {"seed": 2})
    names = ["episode_return", "evaluation_return"]
    assert np.unique([rows[names], other[names]]).size == 12


def test_worker_processes_give_the_same_rows(booths, monkeypatch):
    envs, own = [booths.noisy, "gymnasium:Booth-v0(noise=2)", RPS], {"n": lambda r: r.episodes}
    rows = compare(envs, "q_learning(discount=0.5)", workers=1, measures=own, **SPAN)
    names, received = [], processes.received
    monkeypatch.setattr(processes, "received", lambda c, r: names.append(c.name) or received(c, r))
    monkeypatch.setattr(local, "_TIMED_SECONDS", -1)
    monkeypatch.setattr(local, "_WORTH_SECONDS", -1)
    again = compare(envs, "q_learning(discount=0.5)", workers=2, measures=own, **SPAN)
    assert_frame_equal(again, rows, check_exact=True)
    assert len(set(names)) == 3


def test_a_rerun_plays_only_what_is_missing(booths, computed):
    compare([booths.noisy, LAKE], "random", out="out", **SPAN)
    computed.clear()
    rows = compare([booths.noisy, LAKE, RPS], "random", out="out", **SPAN)
    assert computed == [f"random in {RPS}"]
    assert_frame_equal(rows, load_results("out"))
    assert_frame_equal(rows, compare([booths.noisy, LAKE, RPS], "random", **SPAN))


@pytest.mark.parametrize("how", ["closure", "partial", "id"])
def test_a_changed_env_is_not_reused(booths, how):
    for prize in (1, 2):
        env = {
            "closure": lambda: booths.Booth(prize),  # noqa: B023
            "partial": functools.partial(booths.Booth, prize),
            "id": f"gymnasium:Booth-v0(prize={prize})",
        }[how]
        rows = compare({"env": env}, ALWAYS, out="out", **SPAN)
        assert rows.evaluation_return.tolist() == [5 * prize] * 3


def test_evaluate_sets_the_episodes_and_changes_no_training(booths):
    none, one, many = (
        compare(booths.Booth, "random", out="out", reuse=True, **SPAN | {"evaluate": episodes})
        for episodes in (0, 1, 400)
    )
    assert "evaluation_return" not in none
    assert set(one.evaluation_return) <= set(range(6))
    assert many.evaluation_return.tolist() == pytest.approx([2.5] * 3, abs=4 * (1.25 / 400) ** 0.5)
    assert none.episode_return.equals(many.episode_return)


@pytest.mark.parametrize("arguments", [{"breaks": True}, {"no_such_argument": 1}])
def test_an_env_that_fails_spoils_only_its_cells(booths, arguments):
    envs = {"bad": functools.partial(booths.Booth, **arguments), "good": booths.Booth}
    with pytest.raises(ValueError, match=r"random in bad failed with .* 2 finished cell"):
        compare(envs, ["random", ALWAYS], out="out", **SPAN)
    with pytest.warns(UserWarning, match="only 2 of 4 cells"):
        assert set(load_results("out").game) == {"good"}


def test_an_endless_episode_leaves_the_returns_missing(booths, drawn):
    span = SPAN | {"runs": 1, "evaluate": 1, "report": True, "out": "out"}
    with pytest.warns(UserWarning, match="give the env a time limit"):
        rows = compare(lambda: booths.Booth(length=10_001), ALWAYS, **span)
    assert rows[["episode_return", "evaluation_return"]].isna().all(axis=None)
    assert drawn[0].axes[0].get_ylabel() == "return in training"
    rows = compare(lambda: booths.Booth(length=10_000), ALWAYS, **span)
    assert rows.evaluation_return.tolist() == [10_000]


@pytest.mark.parametrize(
    ("env", "message"),
    [
        (gymnasium.make("FrozenLake-v1"), "give a function that makes"),
        ("gymnasium:FrozenPond-v1", "cannot find the env"),
        ("pettingzoo:classic/chest-v1", "cannot find the env"),
        ("gymnasium:Pendulum-v1", "discretise"),
        (lambda: None, "not a NoneType"),
    ],
)
def test_what_is_no_env_to_compare_in_is_refused_before_anything_runs(env, message, computed):
    with pytest.raises(ValueError, match=message):
        compare([LAKE, env], "random", **SPAN)
    assert not computed


def test_players_may_have_different_spaces(booths):
    rows = compare(booths.Unequal, [["fixed(action=4)", "apla"], "fixed"], **SPAN)
    assert rows.first_return.tolist() == rows.first_evaluation_return.tolist() == [4] * 3 + [3] * 3
    assert rows.episode_return.tolist() == rows.evaluation_return.tolist() == [7] * 3 + [6.5] * 3


def test_cross_play_shows_the_first_seat_s_return(drawn):
    agents, span = {"rock": "fixed", "paper": ALWAYS}, SPAN | {"report": True, "out": "out"}
    rows = compare(f"{RPS}(max_cycles=5)", agents, cross_play=True, **span)
    summary = summarize(rows)
    assert summary.agent.tolist() == ["rock", "rock vs paper", "paper vs rock", "paper"]
    assert summary.first_evaluation_return.tolist() == [0, -5, 5, 0]
    assert summary.evaluation_return.tolist() == [0] * 4
    assert drawn[-1].axes[0].images[0].get_array().tolist() == [[0, -5], [5, 0]]


def test_the_report_draws_returns_and_gives_each_env_its_own_scale(booths, drawn):
    envs = {"small": booths.Booth, "large": lambda: booths.Booth(100), "game": "stag_hunt"}
    compare(envs, ["fixed", ALWAYS], **SPAN | {"report": True, "out": "out"})
    curves, maps = drawn
    assert [set(own.lines[1].get_ydata()) for own in curves.axes] == [{5}, {500}, {4}]
    assert maps.axes[0].images[0].get_array().tolist() == [[0, 1], [0, 1]]
    assert [own.get_text() for own in maps.axes[0].texts] == ["0.00", "5.00", "0", "500"]


def test_a_curve_is_always_of_all_runs(booths, drawn):
    lengths = iter([1, 10, 50])  # The first env is only looked at.
    span = SPAN | {"runs": 2, "workers": 1, "report": True, "out": "out"}
    compare(lambda: booths.Booth(length=next(lengths)), ALWAYS, **span)
    assert drawn[0].axes[0].lines[0].get_xydata().tolist() == [[60, 30], [80, 30], [100, 30]]


def test_your_own_measure_reaches_the_store_the_summary_and_the_report(booths, computed):
    own = {"ones": lambda result: result.action_frequencies[0][:, 1], "n": lambda r: r.episodes}
    span = SPAN | {"report": True, "out": "out", "measures": own}
    rows = compare([booths.Booth, "stag_hunt"], ["fixed", ALWAYS], **span)
    assert_frame_equal(load_results("out"), rows)
    summary = summarize(load_results("out"))
    assert summary.ones.tolist() == summary.ones_low.tolist() == [0, 1, 0, 1]
    np.testing.assert_equal(summary.n.to_numpy(), [2, 2, np.nan, np.nan])
    assert "<th>ones</th>" in Path("out/report.html").read_text()
    own["ones"] = lambda result: 2 * result.action_frequencies[0][:, 1]
    assert compare([booths.Booth, "stag_hunt"], ALWAYS, **span).ones.tolist() == [2] * 6


@pytest.mark.parametrize(
    ("measures", "message"),
    [
        ({"welfare": len}, "rename the measure"),
        ([len], "must be a dict"),
        ({"mine": lambda result: result.history.rounds}, "a number for each"),
    ],
)
def test_a_bad_measure_is_refused(booths, measures, message):
    with pytest.raises(ValueError, match=message):
        compare(booths.Booth, "random", measures=measures, **SPAN)


def test_the_commands_give_the_rows_of_the_calls(booths, capsys):
    env, flags = "gymnasium:booths:Booth-v0(noise=1)", "--rounds 100 --runs 3 --seed 1 --evaluate 4"
    for words, rows in [
        (["compare"], compare(env, "apla", **SPAN)),
        (
            ["sweep", "--grid", "tremble=0.1,0.2"],
            sweep(env, "apla", {"tremble": [0.1, 0.2]}, **SPAN),
        ),
    ]:
        assert cli.main([*words, env, "--agent", "apla", "--json", *flags.split()]) == 0
        printed = json.loads(capsys.readouterr().out)["rows"]
        assert [own["evaluation_return"] for own in printed] == rows.evaluation_return.tolist()


@pytest.mark.parametrize(
    ("game", "said", "unsaid"),
    [(LAKE, "return", "equilibri|settled|welfare"), ("stag_hunt", "equilibrium", "return")],
)
def test_the_summary_explains_only_what_it_shows(game, said, unsaid, capsys, drawn):
    words = ["compare", game, "--agent", "random", "--rounds", "100", "--runs", "2", "--out", "out"]
    assert cli.main([*words, "--seed", "0"]) == 0
    page = Path("out/report.html").read_text().partition("read it beside")[2]
    for text in (capsys.readouterr().out.lower(), page.partition("</p>")[0].lower()):
        assert said in text
        assert [word for word in unsaid.split("|") if word in text] == []
