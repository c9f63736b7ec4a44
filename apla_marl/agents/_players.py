"""The players of any env, and their action spaces."""

from collections.abc import Iterator, Sequence
from typing import Any

import gymnasium
from pettingzoo import AECEnv
from pettingzoo.utils.conversions import turn_based_aec_to_parallel_wrapper

_NAME = "player_{}".format


class PlayerNames(Sequence[str]):
    """What the players of our games, and of Gymnasium's envs, are called; spelt when asked for."""

    def __init__(self, players: int) -> None:
        self._players = range(players)

    def __len__(self) -> int:
        return len(self._players)

    def __getitem__(self, place: Any) -> Any:
        return _NAME(self._players[place])

    def __iter__(self) -> Iterator[str]:
        return map(_NAME, self._players)


def player_names(players: int) -> list[str]:
    """The same as a list."""
    return list(PlayerNames(players))


def is_env(given: Any) -> bool:
    """Whether this is an env of PettingZoo's or Gymnasium's, as opposed to a class of them."""
    has_api = hasattr(given, "possible_agents") or isinstance(given, gymnasium.Env)
    return has_api and not isinstance(given, type)


def has_tuple_form(env: Any) -> bool:
    """Whether this Gymnasium env has several agents, and not one whose action has parts."""
    try:
        players = env.get_wrapper_attr("n_agents")
    except AttributeError:
        return False
    return isinstance(env.action_space, gymnasium.spaces.Tuple) and len(env.action_space) == players


def action_spaces(env: Any) -> dict[Any, Any]:
    """Each player's, by name."""
    if hasattr(env, "possible_agents"):
        return {name: env.action_space(name) for name in env.possible_agents}
    spaces = list(env.action_space) if has_tuple_form(env) else [env.action_space]
    return dict(zip(player_names(len(spaces)), spaces, strict=True))


def turn_keeper(env: Any) -> Any:
    """The AEC env that says whose turn it is, in itself or behind the parallel API; or None."""
    if isinstance(env, AECEnv):
        return env
    found = [env] * _is_parallel(env)
    for own in found:  # It grows. A wrapper may keep the env inside under any name.
        if isinstance(own, turn_based_aec_to_parallel_wrapper):
            return own.aec_env
        inside = filter(_is_parallel, getattr(own, "__dict__", {}).values())
        found += [inner for inner in inside if not any(inner is known for known in found)]
    return None


def _is_parallel(env: Any) -> bool:
    is_other = isinstance(env, AECEnv | gymnasium.Env | type)
    return not is_other and hasattr(type(env), "step") and hasattr(env, "possible_agents")
