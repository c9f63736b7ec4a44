"""Which engine applies, and which is fastest."""

from apla_marl._native.layout import layout_of
from apla_marl.agents._memory import RAW
from apla_marl.agents._rules.apla import Automaton
from apla_marl.engine._batch import Batch

ENGINES = ("auto", "python", "compiled", "lanes", "jump")

_MIN_LANES = 8
# The jump engine wins if fewer than this share of the rounds must be looked at one by one.
_FEW_EVENTS = 0.03


def choose(batch: Batch, engine: str, rounds: int) -> str:
    """The engine named, if it applies; or for ``"auto"`` the fastest that does.

    Only the jump engine gives other draws than the rest, so its choice must not depend on the
    number of runs. Otherwise run ``k`` would.
    """
    if engine == "auto":
        if not why_not(batch, "jump") and eventful_share(batch, rounds) < _FEW_EVENTS:
            return "jump"
        return "compiled" if len(batch.memory) < _MIN_LANES or why_not(batch, "lanes") else "lanes"
    if reason := why_not(batch, engine):
        raise ValueError(f'the {engine} engine cannot run this: {reason}; use "compiled" or "auto"')
    return engine


def why_not(batch: Batch, engine: str) -> str | None:
    """Why a compiled engine does not apply, if it does not."""
    if engine == "compiled":
        return None
    for agent in batch.agents:
        if not isinstance(agent._memory, Automaton):
            return f"{agent._name} is not a learning automaton such as apla or pla"
    if engine == "jump":
        return "the game has noise, so no round repeats another" if batch.game.noise else None
    shared = (*layout_of(Automaton).settings, "rounds")
    columns = [batch.column(p, field) for p in range(len(batch.agents)) for field in shared]
    if (batch.memory[:, columns] != batch.memory[0, columns]).any():
        return "the agents' parameters differ from run to run"
    return None


def eventful_share(batch: Batch, rounds: float) -> float:
    """Roughly the share of the rounds that the jump engine cannot skip."""
    deviations = settling = 0.0
    for agent, (low, high) in zip(batch.agents, batch.game._source.bounds, strict=True):
        m = agent._memory
        assert isinstance(m, Automaton)
        step = m.step_size * max((low + high) / 2 if m.scaling == RAW else 0.5, 1e-9)
        # Each tremble shifts the strategy a little, which causes about one more deviation.
        deviations += 2 * m.tremble * (m.n - 1) / m.n
        settling = max(settling, m.warm_up - m.rounds + (10 * (1 - max(m.x)) + 1e-3) / step)
    return deviations + settling / rounds
