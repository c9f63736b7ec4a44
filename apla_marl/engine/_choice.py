"""Which engine applies, and which is fastest."""

import numpy as np

from apla_marl.agents import APLA
from apla_marl.agents.internal import BUILT_IN
from apla_marl.engine._batch import Batch
from apla_marl.games import Game
from apla_marl.games.internal import Lottery

ENGINES = ("auto", "python", "compiled", "lanes", "jump")

_MIN_LANES = 8
_MAX_LANE_PLAYERS = 10_000  # Eight runs of more would be far from any cache.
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
        suits_lanes = len(batch.streams) >= _MIN_LANES and len(batch.agents) <= _MAX_LANE_PLAYERS
        return "lanes" if suits_lanes and not why_not(batch, "lanes") else "compiled"
    if reason := why_not(batch, engine):
        raise ValueError(f'the {engine} engine cannot run this: {reason}; use "compiled" or "auto"')
    return engine


def why_not(batch: Batch, engine: str) -> str | None:
    """Why a compiled engine does not apply, if it does not."""
    if engine == "compiled":
        return None
    if batch.states or not isinstance(batch.game, Game):
        return "it keeps no states"
    for agent in batch.rules.kinds:
        if not is_automaton(agent):
            return f"{agent._schema.name} is not a learning automaton such as apla or pla"
        if agent.discount:
            return "it takes no discount"
    if isinstance(batch.game._source, Lottery):
        return "the game is a lottery"
    if engine == "jump":
        return "the game has noise, so no round repeats another" if batch.game.noise else None
    layout = APLA._schema.layout
    shared = [name for name, slot in layout.slots.items() if not slot.is_writable] + ["_visits"]
    if len(batch.memory) == 1:
        return None
    columns = np.add.outer(batch.offsets[:-1], [layout.places[name] for name in shared]).ravel()
    bits = batch.memory.view("i8")[:, columns]
    return "the agents' parameters differ from run to run" if (bits != bits[0]).any() else None


def is_automaton(agent: object) -> bool:
    """Whether this is APLA or one of our special cases of it, which some kernels have built in."""
    return isinstance(agent, APLA) and type(agent) in BUILT_IN.values()


def eventful_share(batch: Batch, rounds: float) -> float:
    """Roughly the share of the rounds that the jump engine cannot skip."""
    deviations = settling = 0.0
    assert isinstance(batch.game, Game)
    rules = batch.rules
    middles = np.full(len(rules.kinds), np.inf)
    np.minimum.at(middles, rules.places, (batch.game._source.bounds / 2).sum(axis=1))
    for agent, seats, middle in zip(rules.kinds, rules.counts(), middles.tolist(), strict=True):
        m = agent._memory
        step = m.step_size * max(0.5 if m.is_scaled else middle, 1e-9)
        # Each tremble shifts the strategy a little, which causes about one more deviation.
        deviations += seats * 2 * m.tremble * (m.n - 1) / m.n
        settling = max(settling, m.warm_up - m.visits + (10 * (1 - max(m.x)) + 1e-3) / step)
    return deviations + settling / rounds
