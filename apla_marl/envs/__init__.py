"""Repeated games as PettingZoo environments. Importing this registers them."""

from apla_marl.envs import _registry
from apla_marl.envs._aec import env
from apla_marl.envs._parallel import parallel_env

__all__ = ["env", "parallel_env"]

_registry.register_all()
