"""Puts every catalog game in PettingZoo's and Gymnasium's registries."""

import gymnasium
import pettingzoo

from apla_marl.games import names


def register_all() -> None:
    """Register ``apla_marl/<name>-v0`` and ``apla_marl/<name>_joint-v0`` for each game."""
    for name in names():
        for kind, creator in (("parallel", "parallel_env"), ("aec", "env")):
            pettingzoo.register(
                kind,
                f"apla_marl/{name}-v0",
                f"apla_marl.envs:{creator}",
                max_cycles=1000,
                kwargs={"game": name},
            )
        gymnasium.register(
            f"apla_marl/{name}-v0", "apla_marl.envs:single_seat_env", kwargs={"game_or_env": name}
        )
        gymnasium.register(
            f"apla_marl/{name}_joint-v0",
            "apla_marl.envs:joint_env",
            kwargs={"game": name},
            disable_env_checker=True,  # It warns of any reward that is not a single number.
        )
