"""Payoff-based learning in repeated games, for PettingZoo."""

from apla_marl import agents, games, rules, stability
from apla_marl._version import __version__
from apla_marl.agents import (
    APLA,
    PLA,
    Agent,
    OptimisticAPLA,
    PatientAPLA,
    make_agents,
    register_agent,
)
from apla_marl.engine import Result, play, rule_test, simulate
from apla_marl.envs import env, joint_env, parallel_env, single_seat_env, turns, vector_env
from apla_marl.experiments import compare, load_results, summarize, sweep
from apla_marl.games import Game, MarkovGame

__all__ = [
    "APLA",
    "PLA",
    "Agent",
    "Game",
    "MarkovGame",
    "OptimisticAPLA",
    "PatientAPLA",
    "Result",
    "__version__",
    "agents",
    "compare",
    "env",
    "games",
    "joint_env",
    "load_results",
    "make_agents",
    "parallel_env",
    "play",
    "register_agent",
    "rule_test",
    "rules",
    "simulate",
    "single_seat_env",
    "stability",
    "summarize",
    "sweep",
    "turns",
    "vector_env",
]
