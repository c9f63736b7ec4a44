"""The plain loop, behind `play` and the Python engine."""

import math
import time
from collections.abc import Callable, Sequence
from typing import Any

from apla_marl.agents import Agent
from apla_marl.agents.internal import Seat
from apla_marl.engine._recorder import Recorder
from apla_marl.engine._totals import profile_columns, profile_strides
from apla_marl.engine._warnings import Watch
from apla_marl.envs.internal import informed, opening_rewards
from apla_marl.rules import Rule
from apla_marl.rules.internal import index_of

_REPORT_SECONDS = 0.1


class EndlessEpisodeError(ValueError):
    """An episode is longer than it was allowed to be."""


class Loop:
    """Agents playing in an adapted env that has just been reset."""

    def __init__(
        self,
        env: Any,
        observations: dict[Any, Any],
        seats: Sequence[Seat],
        agents: Sequence[Agent],
        recorder: Recorder,
        watch: Watch | None = None,
    ) -> None:
        self._env, self._observations, self._watch = env, observations, watch
        self._agents, self._recorder = agents, recorder
        counts = [len(seat.actions) for seat in seats]
        strides = profile_strides(counts) if profile_columns(counts) > 1 else [0] * len(counts)
        self._seats = {
            seat.name: (
                informed(agent, env, seat.name),
                seat.actions,
                player,
                recorder.first_actions[player],
                strides[player],
            )
            for player, (seat, agent) in enumerate(zip(seats, agents, strict=True))
        }
        self._moves: dict[Any, int] = {}  # Those that have had no reward yet.
        self._returns = [0.0] * len(seats)  # Of the episode under way.
        self._episodes = self._played = self._last_end = 0
        self._open()

    def run(
        self, report: Callable[[float], None], episodes: float = math.inf, longest: float = math.inf
    ) -> int:
        """Play to the recorder's last stop, or through `episodes`. Returns the rounds played."""
        batch = 1
        while self._episodes < episodes and (stop := self._recorder.next_stop(self._played)):
            while self._played < stop and self._episodes < episodes:
                started = time.monotonic()
                left = min(batch, stop - self._played, self._last_end + longest - self._played)
                self._played += self._play(int(left), episodes)
                if time.monotonic() - started < _REPORT_SECONDS:
                    batch = min(2 * batch, 2**16)
                if self._played - self._last_end >= longest:
                    raise EndlessEpisodeError(f"an episode had not ended after {longest:,} rounds")
                report(self._played)
            self._recorder.snapshot(self._played, self._agents)
        return self._played

    def leave(self) -> None:
        """Finish the updates that await a next state, which must not be another episode's."""
        for name, agent in zip(self._seats, self._agents, strict=True):
            if isinstance(agent, Rule) and agent._unfinished is not None:
                agent.end_episode(self._observations.get(name), name not in self._observations)

    def _open(self) -> None:
        for name, reward in opening_rewards(self._env).items():
            self._returns[self._seats[name][2]] += reward * self._recorder.weight

    def _play(self, rounds: int, episodes: float) -> int:
        env, seats, recorder, moves = self._env, self._seats, self._recorder, self._moves
        action_counts, reward_sums = recorder.action_counts, recorder.reward_sums
        observations, weight, returns = self._observations, recorder.weight, self._returns
        players, profile_counts = len(seats), recorder.profile_counts
        for played in range(1, rounds + 1):
            if not env.agents:
                observations, _ = env.reset()
                self._open()
            if played == 1 and self._watch:
                self._watch.look_at(observations)
            actions, profile = {}, 0
            for name in env.agents:
                agent, legal, _, _, stride = seats[name]
                action = agent.act(observations[name])
                if type(action) is int and action in legal:
                    index = action - legal.start
                else:
                    index = index_of(action, legal, f"the action of {name}, which act() returns,")
                    action = legal[index]
                actions[name], moves[name] = action, index
                profile += index * stride
            if len(actions) == players:
                profile_counts[profile] += 1
            elif not actions:
                raise ValueError("the env has no agents after reset(), so there is nothing to play")
            observations, rewards, terminations, truncations, _ = env.step(actions)
            for name, reward in rewards.items():
                agent, _, player, first, _ = seats[name]
                returns[player] += (weighted := reward * weight)
                if name in moves:  # What comes before a player's first move is no move's doing.
                    agent.learn(reward)
                    reward_sums[player] += weighted
                    action_counts[first + moves.pop(name)] += 1
                    if (truncations[name] or terminations[name]) and hasattr(agent, "end_episode"):
                        agent.end_episode(observations.get(name), terminations[name])
            if not env.agents:
                recorder.end_episode(returns)
                self._episodes, self._last_end = self._episodes + 1, self._played + played
                if self._episodes == episodes:
                    break
        self._observations = observations
        return played
