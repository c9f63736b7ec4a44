"""What is known of the game behind an env, for the rules that suit themselves to it."""

import copy
import functools
from typing import Any

import numpy as np
from pettingzoo import AECEnv
from pettingzoo.utils import aec_to_parallel

from apla_marl.games import Game
from apla_marl.games.internal import AnyGame, Formula, Function, has_few_profiles
from apla_marl.rules import Outline

_SOON_SEEN = 32  # So few profiles all come up in a warm-up.
_KNOWN = 65_536  # Up to this many profiles, a payoff function is asked for its extremes.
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
    bounds: Any = [None] * players if game is None else map(tuple, game._reward_bounds().tolist())
    common = functools.cache(lambda: None if game is None else _common_range(game))
    return [Outline(seat, players, own, rounds, common) for seat, own in enumerate(bounds)]


def _common_range(game: AnyGame) -> tuple[float, float] | None:
    if isinstance(game, Game) and isinstance(source := game._source, Function):
        if not has_few_profiles(game.action_counts, _KNOWN) or source.is_random:
            return None
        game = game._tabulated()
    bounds = game._reward_bounds()
    low, high = float(bounds.min()), float(bounds.max())
    return (low, high) if low < high and _extremes_may_differ(game, bounds) else None


def _extremes_may_differ(game: AnyGame, bounds: Any) -> bool:
    if not isinstance(game, Game):
        return not game.is_team
    if (bounds != bounds[0]).any():
        return True
    if has_few_profiles(game.action_counts, _SOON_SEEN):
        return False
    return isinstance(game._source, Formula) or bool((game.payoffs != game.payoffs[0]).any())
