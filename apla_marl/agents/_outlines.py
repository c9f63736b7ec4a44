"""What is known of the game behind an env, for the rules that suit themselves to it."""

import copy
from typing import Any

import numpy as np
from pettingzoo import AECEnv
from pettingzoo.utils import aec_to_parallel

from apla_marl.games import Game
from apla_marl.games.internal import AnyGame, Formula, Function, has_few_profiles
from apla_marl.rules import Outline

_SOON_SEEN = 32  # So few profiles all come up in a warm-up.
_EXACT = 256  # Up to this many profiles, the bounds of a payoff function are exact.
_TRIAL_ROUNDS = 32


def game_behind(env: Any) -> AnyGame | None:
    """The game of one of our envs, unless it is wrapped."""
    return vars(env).get("_game") if type(env).__module__.startswith("apla_marl.") else None


def game_inside(env: Any) -> AnyGame | None:
    """The game of one of our envs, through any wrappers that keep its players."""
    game = game_behind(getattr(env, "unwrapped", env))
    players = len(getattr(env, "possible_agents", ()))
    return game if game is not None and game.num_players == players else None


def passes_rewards_on(wrapped: Any) -> bool:
    """Whether a copy of the wrapped env pays what the env inside does, in a few random rounds."""
    try:
        env = copy.deepcopy(wrapped)
        env = aec_to_parallel(env) if isinstance(env, AECEnv) else env
        inner = env.unwrapped
        inner.render_mode = None
        env.reset(seed=0)
        for player, name in enumerate(env.possible_agents):
            env.action_space(name).seed(player)
        for _ in range(_TRIAL_ROUNDS):
            if not env.agents:
                env.reset()
            _, rewards, *_ = env.step(
                {name: env.action_space(name).sample() for name in env.agents}
            )
            if not np.allclose(list(rewards.values()), list(inner._last_rewards.values()), atol=0):
                return False
    except Exception:  # It is then like any other env, whose rewards are not known.
        return False
    return True


def outlines(game: AnyGame | None, players: int, rounds: int | None) -> list[Outline]:
    """What each seat may know."""
    if game is None:
        return [Outline(seat, players, None, None, rounds) for seat in range(players)]
    bounds = game._reward_bounds()
    low, high = float(bounds.min()), float(bounds.max())
    common = (low, high) if low < high and _ranges_may_differ(game, bounds) else None
    return [
        Outline(seat, players, tuple(own), common, rounds)
        for seat, own in enumerate(bounds.tolist())
    ]


def _ranges_may_differ(game: AnyGame, bounds: Any) -> bool:
    """Whether the players might see different extremes, in a game whose extremes are known."""
    if not isinstance(game, Game):
        return not game.is_team
    source, counts = game._source, game.action_counts
    if isinstance(source, Function) and not has_few_profiles(counts, _EXACT):
        return False
    if (bounds != bounds[0]).any():
        return True
    if has_few_profiles(counts, _SOON_SEEN):
        return False
    return isinstance(source, Formula | Function) or bool((game.payoffs != game.payoffs[0]).any())
