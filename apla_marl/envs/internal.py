"""What the other parts may use beyond the public names. None of it is public."""

from apla_marl.envs._make import check_observation, env_of
from apla_marl.envs._parallel import GameEnv

__all__ = ["GameEnv", "check_observation", "env_of"]
