"""Makes the agents for a line-up."""

from collections.abc import Sequence
from typing import Any

from apla_marl import _checks
from apla_marl.agents._alike import Alike
from apla_marl.agents._line_up import AgentsLike, LineUp, Seat, line_up
from apla_marl.agents._protocol import Agent
from apla_marl.rules import Rule
from apla_marl.rules.internal import Words, streams

_FEW = 32
_AGENT_SIZE = 4096  # Bytes, about.


def model_agents(seats: LineUp, states: Words) -> Alike[Agent]:
    """The agents as they start. Among many rules one stands for all its like, to be looked at."""
    if len(seats) > _FEW and all(map(_start_alike, seats.alike.kinds)):
        return seats.alike.map(lambda seat: seat.build(0))
    return Alike.of(new_agents(seats, states))


def _start_alike(seat: Seat) -> bool:
    """A factory may make something else of each seed, and a user's `prepare` may draw."""
    if seat.recipe.is_built_in or isinstance(seat.recipe.template, Rule):
        return True
    if not seat.recipe.is_rule:
        return False
    some: list[Any] = [seat.build(seed) for seed in range(_FEW)]
    return len({own._schema.layout.pack(own._memory).tobytes() for own in some}) == 1


def new_agents(seats: Sequence[Seat], states: Words) -> list[Agent]:
    """A new agent for every seat, each on the stream that starts from its row of `states`."""
    if len(seats) > _FEW:
        what, advice = (
            f"an object for each of {len(seats):,} agents",
            "give simulate a rule by name",
        )
        _checks.fits_in_memory(what, _AGENT_SIZE * len(seats), advice)
    # Other people's agents get 32-bit seeds, which every library accepts, and all distinct.
    first = int(states[0, 0]) if len(seats) else 0
    agents = [seat.build((first + index) % 2**32) for index, seat in enumerate(seats)]
    for agent, state in zip(agents, states, strict=False):
        if isinstance(agent, Rule):
            agent._rng = streams.generator(state)
    return agents


def seat_agents(seats: Sequence[Seat], seed: int | None) -> dict[Any, Agent]:
    """The agents by seat name: ready ones as they are, and the others new."""
    to_make = [seat for seat in seats if seat.recipe.template is None]
    states = streams.stream_states(_checks.seed(seed), streams.LINE_UP, len(to_make))
    made = iter(new_agents(to_make, states))
    agents = {
        seat.name: next(made)
        if seat.recipe.template is None
        else seat.checked(seat.recipe.template)
        for seat in seats
    }
    if len(set(map(id, agents.values()))) < len(agents):
        raise ValueError(
            "the same agent object is in two seats, and would mix up their actions and rewards; "
            "give each seat its own agent, or give a name or a factory"
        )
    return agents


def make_agents(
    game_or_env: Any, agents: AgentsLike, *, seed: int | None = None
) -> dict[Any, Agent]:
    """One agent per player of a game or an env, each with its own random stream.

    A name, a ``"name(key=value)"`` string, a TOML file or a factory ``f(action_space, seed=...)``
    fills every seat. A list or dict of those, or of ready agents, gives one per seat. If one of
    our games pays what a named automaton cannot take, it gets ``reward_range="auto"``.
    """
    return seat_agents(line_up(game_or_env, agents), seed)
