"""Puts every catalog game in PettingZoo's and Gymnasium's registries."""

from typing import Any

import gymnasium
import pettingzoo

from apla_marl.games import make, names


def register_all() -> None:
    """Register ``apla_marl/<name>-v0`` and ``apla_marl/<name>_joint-v0`` for each game."""
    for name in names():
        for kind, creator in (("parallel", "parallel_env"), ("aec", "env")):
            entry, kwargs = _entry(creator, name)
            pettingzoo.register(kind, f"apla_marl/{name}-v0", entry, max_cycles=1000, kwargs=kwargs)
        entry, kwargs = _entry("single_seat_env", name, "game_or_env")
        gymnasium.register(f"apla_marl/{name}-v0", entry, kwargs=kwargs)
        entry, kwargs = _entry("joint_env", name)
        # The checker warns of any reward that is not a single number.
        gymnasium.register(
            f"apla_marl/{name}_joint-v0", entry, kwargs=kwargs, disable_env_checker=True
        )


def _entry(creator: str, name: str, key: str = "game") -> tuple[str, dict[str, Any]]:
    if name == "on_graph":
        return f"{__name__}:graph_env", {"creator": creator}
    return f"apla_marl.envs:{creator}", {key: name}


def graph_env(creator: str, **arguments: Any) -> Any:
    """Here `game` is that of the edges. Given to the creator, it would replace the graph's."""
    from apla_marl import envs

    own = {key: arguments.pop(key) for key in ("game", "graph", "action_names") if key in arguments}
    return getattr(envs, creator)(make("on_graph", **own), **arguments)
