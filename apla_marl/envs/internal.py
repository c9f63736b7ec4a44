"""What the other parts may use beyond the public names. None of it is public."""

from apla_marl.envs._informing import informed
from apla_marl.envs._make import check_observation, env_of
from apla_marl.envs._parallel import GameEnv
from apla_marl.envs._turns import adapted, opening_rewards, show_masks_to
from apla_marl.envs._unobserved import Observed, observed

__all__ = [
    "GameEnv",
    "Observed",
    "adapted",
    "check_observation",
    "env_of",
    "informed",
    "observed",
    "opening_rewards",
    "show_masks_to",
]
