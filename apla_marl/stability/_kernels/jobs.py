"""Jobs on automata that start from a pure state: a compiled function for each run of a batch."""

from collections.abc import Callable
from typing import Any

from apla_marl._native.pointers import at
from apla_marl.engine.automata import Match, RunState, automaton, new_scratch, pay
from apla_marl.engine.internal import Batch, run_kernel

FOR_EVER = 2**50
STEPS_PER_LOOK = 1024  # At the signals.


def go_to_pure_state(match: Match, run: RunState, profile: Any) -> Any:
    """Put all automata in the profile's pure state. Returns the profile's index."""
    rewards = at(run.rewards, 0)
    index = pay(match, run, profile, rewards)
    for player in range(len(match.counts)):
        automaton(match, run, player).settle(profile[player], rewards[player])
    return index


def for_each_run(
    function: Callable[..., None],
    batch: Batch,
    new_job: Callable[[int], Any],
    collect: Callable[[int, Any], None],
    workers: int,
    report: Callable[[float], None],
) -> None:
    """Call ``function(run, match, skips, job, signals)``, compiled, on each run of the batch."""

    def begin(k: int, run: RunState) -> tuple[Any, ...]:
        run.memory[:], run.streams[:] = batch.memory[k], batch.streams[k].ravel()
        return new_scratch(batch, 1), new_job(k)

    def end(k: int, run: RunState, arguments: tuple[Any, ...]) -> None:
        batch.memory[k], batch.streams[k] = run.memory, run.streams.reshape(-1, 4)
        collect(k, arguments[1])

    run_kernel(function, batch, len(batch.memory), begin, workers, report, end=end)
