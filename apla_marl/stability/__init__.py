"""Which equilibrium a rule selects in the long run, how surely, and how soon."""

from apla_marl.stability._escape_time import EscapeTime, escape_time
from apla_marl.stability._limit_chain import LimitChain, limit_chain
from apla_marl.stability._long_run import LongRun, long_run

__all__ = ["EscapeTime", "LimitChain", "LongRun", "escape_time", "limit_chain", "long_run"]
