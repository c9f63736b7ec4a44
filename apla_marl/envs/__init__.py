"""Games as PettingZoo and Gymnasium environments. Importing this registers them."""

from apla_marl.envs import _registry
from apla_marl.envs._aec import env
from apla_marl.envs._joint import joint_env
from apla_marl.envs._make import parallel_env
from apla_marl.envs._opponents import turns
from apla_marl.envs._single_seat import single_seat_env
from apla_marl.envs._vector import vector_env

__all__ = ["env", "joint_env", "parallel_env", "single_seat_env", "turns", "vector_env"]

_registry.register_all()
