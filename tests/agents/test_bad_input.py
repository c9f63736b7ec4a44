"""Mistakes that only some agents can meet. Those that all can are in the contract."""

import pytest

from apla_marl import APLA, PLA
from apla_marl.agents import Exp3, Fixed, Replicator


@pytest.mark.parametrize(
    ("agent", "reward", "message"),
    [
        (APLA(2), -1, r"reward -1.0 is negative.*pass reward_range"),
        (PLA(2), -1e-9, r"negative, which pla cannot.*pass reward_range"),
        (APLA(2, step_size=0.25), 4, r"step_size \* reward must be below 1.*reward_range"),
        (Replicator(2, reward_range=None), -1, r"negative.*pass reward_range"),
    ],
)
def test_a_reward_that_the_rule_cannot_take_is_refused_and_changes_nothing(agent, reward, message):
    agent.act()
    before = agent.state_dict()
    with pytest.raises(ValueError, match=message):
        agent.learn(reward)
    assert agent.state_dict() == before


@pytest.mark.parametrize(
    ("key", "value"),
    [
        ("step_size", 0),
        ("aspiration_rate", 0),
        ("aspiration_rate", 1.5),
        ("aspiration_decay", 0),
        ("tremble", -0.1),
        ("tremble", True),
        ("min_satisfaction", 0),
        ("initial_strategy", [0.5, 0.6]),
        ("initial_strategy", [1.5, -0.5]),
        ("initial_strategy", [1]),
        ("reward_range", (1, 1)),
        ("reward_range", (0, float("inf"))),
        ("reward_range", (0, 1, 2)),
        ("seed", -1),
    ],
)
def test_a_parameter_out_of_range_is_named(key, value):
    with pytest.raises(ValueError, match=f"^{key} must be .*, not "):
        APLA(2, **{key: value})


def test_scaled_rewards_need_a_step_size_below_one():
    with pytest.raises(ValueError, match=r"step_size must be .* in \(0, 1\)"):
        APLA(2, step_size=1, reward_range="auto")


def test_a_rule_that_needs_a_range_refuses_none():
    with pytest.raises(ValueError, match='reward_range must be "auto", or'):
        Exp3(2, reward_range=None)


@pytest.mark.parametrize("count", [0, -2, 2.5, True])
def test_a_count_of_actions_must_be_a_positive_whole_number(count):
    with pytest.raises(ValueError, match="action_space must be a whole number"):
        APLA(count)


def test_fixed_refuses_both_an_action_and_a_strategy():
    with pytest.raises(ValueError, match="not both"):
        Fixed(2, action=0, strategy=[0.5, 0.5])


def test_parameters_are_read_only_since_setting_one_would_have_no_effect():
    with pytest.raises(AttributeError):
        APLA(2).tremble = 0.5
