"""Learning rules as drop-in agents, and ways to seat them."""

from apla_marl.agents._adapters import OpenSpielAgent, PolicyAgent
from apla_marl.agents._protocol import Agent
from apla_marl.agents._registry import names, register_agent
from apla_marl.agents._rules.apla import APLA
from apla_marl.agents._rules.aspiration_learning import AspirationLearning
from apla_marl.agents._rules.distributed_q import DistributedQ
from apla_marl.agents._rules.exp3 import Exp3
from apla_marl.agents._rules.fictitious_play import FictitiousPlay
from apla_marl.agents._rules.fixed import Fixed
from apla_marl.agents._rules.fmq import FMQ
from apla_marl.agents._rules.hysteretic_q import HystereticQ
from apla_marl.agents._rules.lenient_q import LenientQ
from apla_marl.agents._rules.log_linear import LogLinear
from apla_marl.agents._rules.memory_one import GrimTrigger, MemoryOne, TitForTat, WinStayLoseShift
from apla_marl.agents._rules.mode_based import ModeBased
from apla_marl.agents._rules.optimistic_apla import OptimisticAPLA
from apla_marl.agents._rules.patient_apla import PatientAPLA
from apla_marl.agents._rules.pla import PLA
from apla_marl.agents._rules.q_learning import QLearning
from apla_marl.agents._rules.random import Random
from apla_marl.agents._rules.regret_matching import RegretMatching
from apla_marl.agents._rules.replicator import Replicator
from apla_marl.agents._rules.reward_inaction import RewardInaction
from apla_marl.agents._rules.sample_experimentation import SampleExperimentation
from apla_marl.agents._rules.simple_experimentation import SimpleExperimentation
from apla_marl.agents._rules.trial_and_error import TrialAndError
from apla_marl.agents._rules.wolf_phc import WoLFPHC
from apla_marl.agents._seating import make_agents

__all__ = [
    "APLA",
    "FMQ",
    "PLA",
    "Agent",
    "AspirationLearning",
    "DistributedQ",
    "Exp3",
    "FictitiousPlay",
    "Fixed",
    "GrimTrigger",
    "HystereticQ",
    "LenientQ",
    "LogLinear",
    "MemoryOne",
    "ModeBased",
    "OpenSpielAgent",
    "OptimisticAPLA",
    "PatientAPLA",
    "PolicyAgent",
    "QLearning",
    "Random",
    "RegretMatching",
    "Replicator",
    "RewardInaction",
    "SampleExperimentation",
    "SimpleExperimentation",
    "TitForTat",
    "TrialAndError",
    "WinStayLoseShift",
    "WoLFPHC",
    "make_agents",
    "names",
    "register_agent",
]
