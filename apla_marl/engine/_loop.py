"""The plain loop, behind `play` and the Python engine."""

import time
from collections.abc import Callable, Sequence
from typing import Any

from apla_marl.agents import Agent
from apla_marl.agents.internal import Seat
from apla_marl.engine._recorder import Recorder
from apla_marl.engine._totals import profile_columns, profile_strides
from apla_marl.engine._warnings import Watch
from apla_marl.rules.internal import checked_action

_REPORT_SECONDS = 0.1


class Loop:
    """Agents playing in a ``ParallelEnv`` that has just been reset."""

    def __init__(
        self,
        env: Any,
        observations: dict[Any, Any],
        seats: Sequence[Seat],
        agents: Sequence[Agent],
        recorder: Recorder,
        watch: Watch | None = None,
    ) -> None:
        self._watch = watch
        self._env, self._observations = env, observations
        self._agents, self._recorder = agents, recorder
        counts = [len(seat.actions) for seat in seats]
        strides = profile_strides(counts) if profile_columns(counts) > 1 else [0] * len(counts)
        self._seats = {
            seat.name: (
                agent,
                seat.actions,
                player,
                recorder.first_actions[player],
                strides[player],
            )
            for player, (seat, agent) in enumerate(zip(seats, agents, strict=True))
        }

    def run(self, *, one_episode: bool, report: Callable[[float], None]) -> int:
        """Play to the recorder's last stop, or to the episode's end. Returns the rounds played."""
        played, batch = 0, 1
        while (stop := self._recorder.next_stop(played)) is not None:
            while played < stop and not (one_episode and played and not self._env.agents):
                started = time.monotonic()
                played += self._play(min(batch, stop - played), one_episode)
                if time.monotonic() - started < _REPORT_SECONDS:
                    batch = min(2 * batch, 2**16)
                report(played)
            self._recorder.snapshot(played, self._agents)
            if one_episode and not self._env.agents:
                break
        return played

    def _play(self, rounds: int, one_episode: bool) -> int:
        env, seats, recorder = self._env, self._seats, self._recorder
        action_counts, reward_sums = recorder.action_counts, recorder.reward_sums
        observations, weight = self._observations, recorder.weight
        for played in range(1, rounds + 1):
            if not env.agents:
                observations, _ = env.reset()
            if played == 1 and self._watch:
                self._watch.look_at(observations)
            actions = {}
            for name in env.agents:
                agent, legal, _, _, _ = seats[name]
                action = agent.act(observations[name])
                if type(action) is not int or action not in legal:
                    action = checked_action(
                        action, legal, f"the action of {name}, which act() returns,"
                    )
                actions[name] = action
            if not actions:
                raise ValueError("the env has no agents after reset(), so there is nothing to play")
            # The env gets a copy, because some envs change the dict that they are given.
            observations, rewards, terminations, truncations, _ = env.step(actions.copy())
            profile = 0
            for name, action in actions.items():
                agent, legal, player, first, stride = seats[name]
                reward = float(rewards[name])
                agent.learn(reward)
                reward_sums[player] += reward * weight
                action -= legal.start
                action_counts[first + action] += 1
                profile += action * stride
                if (truncations[name] or terminations[name]) and hasattr(agent, "end_episode"):
                    agent.end_episode(observations.get(name), bool(terminations[name]))
            if len(actions) == len(seats):
                recorder.profile_counts[profile] += 1
            if one_episode and not env.agents:
                return played
        self._observations = observations
        return rounds
