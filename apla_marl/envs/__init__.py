"""Games as PettingZoo and Gymnasium environments. Importing this registers them."""

from apla_marl.envs import _registry
from apla_marl.envs._aec import env
from apla_marl.envs._make import parallel_env
from apla_marl.envs._single_seat import single_seat_env

__all__ = ["env", "parallel_env", "single_seat_env"]

_registry.register_all()
