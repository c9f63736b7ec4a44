"""The env of any game."""

from typing import Any

from apla_marl import specs
from apla_marl.envs._markov import MarkovGameEnv
from apla_marl.envs._parallel import GameEnv, RepeatedGameEnv
from apla_marl.games import MarkovGame, make
from apla_marl.games.internal import FEW_PLAYERS, AnyGame, GameLike

OBSERVATIONS = ("none", "last_actions")


def parallel_env(
    game: GameLike,
    *,
    max_cycles: int = 1000,
    observation: str = "none",
    render_mode: str | None = None,
    **game_arguments: Any,
) -> GameEnv:
    """The game as a PettingZoo ``ParallelEnv``, with agents ``player_0``, ...

    Args:
        game: A `Game` or `MarkovGame`, a catalog name, a ``"name(key=value)"`` string or a path.
        max_cycles: The number of rounds after which an episode is truncated.
        observation: ``"none"``, a constant as in the paper, or ``"last_actions"``, one-hot. In a
            Markov game agents observe the state.
        render_mode: None, ``"ansi"`` or ``"human"``.
        game_arguments: For a catalog game; `noise` and `noise_kind` go with any game.
    """
    return env_of(make(game, **game_arguments), max_cycles, observation, render_mode)


def env_of(
    game: AnyGame, max_cycles: int, observation: str, render_mode: str | None = None
) -> GameEnv:
    """The env of this very game."""
    check_observation(observation, game)
    if isinstance(game, MarkovGame):
        return MarkovGameEnv(game, max_cycles, render_mode)
    return RepeatedGameEnv(game, max_cycles, observation, render_mode)


def check_observation(observation: str, game: AnyGame | None = None) -> None:
    """Refuse an unknown kind of observation, or one that the game cannot give."""
    if observation not in OBSERVATIONS:
        raise ValueError(specs.unknown("observation", observation, OBSERVATIONS))
    if isinstance(game, MarkovGame) and observation != "none":
        raise ValueError(
            f"in the Markov game {game.name} agents observe the state, so leave out "
            f"observation={observation!r}; to remember actions, put them in its states"
        )
    if game is not None and game.num_players > FEW_PLAYERS and observation != "none":
        raise ValueError(
            f"with observation={observation!r} everyone sees all the players, so the limit is "
            f"{FEW_PLAYERS:,} of them, and {game.name} has {game.num_players:,}; leave it out"
        )
