"""What the other parts may use beyond the public names. None of it is public."""

from apla_marl.envs._informing import informed
from apla_marl.envs._make import check_observation, env_of
from apla_marl.envs._parallel import GameEnv
from apla_marl.envs._turns import adapted, opening_rewards, show_masks_to

__all__ = [
    "GameEnv",
    "adapted",
    "check_observation",
    "env_of",
    "informed",
    "opening_rewards",
    "show_masks_to",
]
