"""One agent per seat, and what agents observe."""

import shlex

import pandas as pd
import pytest

from apla_marl import compare, load_results, simulate, summarize, sweep
from apla_marl.agents import PolicyAgent
from apla_marl.cli import main
from apla_marl.experiments._results import stored_results

SMALL = {"rounds": 100, "runs": 2, "seed": 0}


def test_an_inner_list_gives_one_agent_per_seat():
    game, seats = "random(actions=[2, 3, 2])", ["pla", "fixed(action=2)", "q_learning"]
    rows = compare(game, [seats, "random"], **SMALL)
    assert rows["agent"].unique().tolist() == ["pla vs fixed(action=2) vs q_learning", "random"]
    bare = simulate(game, seats, 100, runs=2, burn_in=90, seed=rows["cell_seed"][0])
    assert rows["welfare"][:2].tolist() == pytest.approx(bare.mean_rewards.mean(axis=1))


@pytest.mark.parametrize(
    ("agents", "options", "cause"),
    [
        ([["apla"] * 3], {}, "3 entries for 2 seats"),
        ([["apla", "pla"]], {"cross_play": True}, "pairs single agents"),
        ({"player_0": "apla", "player_1": "pla"}, {}, "labels, not seats"),
        ("apla", {"observation": "last"}, "unknown observation"),
    ],
)
def test_a_line_up_that_cannot_be_meant_is_refused(agents, options, cause):
    with pytest.raises(ValueError, match=cause):
        compare("stag_hunt", agents, **SMALL, **options)


def test_a_policy_sees_the_observation_that_is_asked_for_and_never_the_others_rows(tmp_path):
    policy = PolicyAgent(lambda observation: int(observation[-2]))
    for observation, welfare in (("none", 4), ("last_actions", 5)):
        rows = compare(
            "stag_hunt", policy, observation=observation, out=tmp_path, report=False, **SMALL
        )
        assert rows["welfare"].tolist() == [welfare] * 2
        assert set(load_results(tmp_path)["observation"]) == {observation}


def test_the_stored_command_keeps_the_observation(tmp_path):
    options = {"observation": "last_actions", "out": tmp_path / "a", "report": False}
    rows = sweep("stag_hunt", "q_learning", {"discount": [0.5]}, **options, **SMALL)
    words = shlex.split(stored_results(tmp_path / "a").plan["command"])
    assert main([*words[1:-1], str(tmp_path / "b")]) == 0
    assert load_results(tmp_path / "b").equals(rows)


def test_experiments_of_different_lengths_are_not_pooled():
    rows = pd.concat([compare("stag_hunt", "apla", rounds=n, runs=4, seed=0) for n in (100, 999)])
    assert summarize(rows)[["rounds", "runs"]].to_numpy().tolist() == [[100, 4], [999, 4]]
