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


class Outlines:
    """What each seat may know. It notes whether any rule has asked which seat it has."""

    def __init__(self, game: AnyGame | None, players: int, rounds: int | None) -> None:
        self.has_told_a_seat = False
        self.bounds = None if game is None else game._reward_bounds()
        self._players, self._rounds = players, rounds
        self._common = functools.cache(lambda: None if game is None else _common_range(game))

    def of(self, seat: int) -> Outline:
        """One seat's."""
        rewards: Any = None if self.bounds is None else tuple(self.bounds[seat].tolist())
        outline = _WatchedOutline(seat, self._players, rewards, self._rounds, self._common)
        object.__setattr__(outline, "_all", self)
        return outline


class _WatchedOutline(Outline):
    def __getattribute__(self, name: str) -> Any:
        if name in ("seat", "__dict__"):
            super().__getattribute__("_all").has_told_a_seat = True
        return super().__getattribute__(name)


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
