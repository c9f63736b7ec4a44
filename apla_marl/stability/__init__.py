"""Which equilibrium a rule selects in the long run, how surely, and how soon."""

from apla_marl.stability._escape_time import EscapeTime, escape_time
from apla_marl.stability._limit_chain import LimitChain, limit_chain
from apla_marl.stability._long_run import LongRun, long_run
from apla_marl.stability._mean_dynamics import MeanDynamics, mean_dynamics

__all__ = [
    "EscapeTime",
    "LimitChain",
    "LongRun",
    "MeanDynamics",
    "escape_time",
    "limit_chain",
    "long_run",
    "mean_dynamics",
]
