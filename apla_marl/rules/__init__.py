"""The way to write a learner, ours and yours alike: one class, which also runs compiled."""

from apla_marl.rules._fields import constant, learned, parameter
from apla_marl.rules._informed import InformedRule
from apla_marl.rules._rule import Outline, Rule
from apla_marl.rules._scaled import RewardRange, ScaledRule
from apla_marl.rules._spaces import Mask
from apla_marl.rules._steps import (
    TINY,
    allowed,
    as_strategy,
    copy,
    draw,
    fill,
    greedy,
    highest,
    normalize,
    pure,
    reinforce,
    toward,
    uniform,
    uniform_other,
)

__all__ = [
    "TINY",
    "InformedRule",
    "Mask",
    "Outline",
    "RewardRange",
    "Rule",
    "ScaledRule",
    "allowed",
    "as_strategy",
    "constant",
    "copy",
    "draw",
    "fill",
    "greedy",
    "highest",
    "learned",
    "normalize",
    "parameter",
    "pure",
    "reinforce",
    "toward",
    "uniform",
    "uniform_other",
]
