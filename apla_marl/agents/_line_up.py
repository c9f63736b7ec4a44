"""Who sits in which seat."""

import os
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from apla_marl import _checks, specs
from apla_marl.agents._adapters import OpenSpielAgent
from apla_marl.agents._outlines import game_behind, game_inside, outlines, passes_rewards_on
from apla_marl.agents._players import action_spaces, is_env, player_names, turn_keeper
from apla_marl.agents._protocol import Agent
from apla_marl.agents._recipe import AgentLike, Recipe, recipe_for
from apla_marl.games import Game, make
from apla_marl.rules import InformedRule, Outline, Rule
from apla_marl.rules.internal import Actions, Words, action_range, space_of, streams

AgentsLike = AgentLike | Sequence[AgentLike] | Mapping[Any, AgentLike]


@dataclass(frozen=True)
class Seat:
    """A player's name and actions, and how to make its agent."""

    name: Any
    actions: Actions
    recipe: Recipe
    adapted: tuple[str, ...] = ()  # The parameters that were set to suit the game.

    @property
    def label(self) -> str:
        """The agent's label, showing what was adapted even where a file gives the name."""
        if self.recipe.title is None:
            return self.recipe.label
        return specs.spell(self.recipe.title, {k: self.recipe.arguments[k] for k in self.adapted})

    def build(self, seed: int) -> Agent:
        """A new agent for this seat."""
        return self.checked(self.recipe.build(space_of(self.actions), seed))

    def checked(self, agent: Agent) -> Agent:
        """The agent, unless it is one of ours with other actions than the seat's."""
        if isinstance(agent, Rule | OpenSpielAgent) and agent._actions != self.actions:
            raise ValueError(
                f"the agent for {self.name} has the actions {agent._actions}, but that seat has "
                f"{self.actions}; make the agent from the seat's own action space"
            )
        return agent


def line_up(
    game_or_env: Any,
    agents: Any,
    only: Sequence[Hashable] | None = None,
    *,
    rounds: int | None = None,
) -> list[Seat]:
    """The seats of a game or an env, or `only` those named, with named agents suited to it."""
    if is_env(game_or_env):
        game, by_name = game_inside(game_or_env), action_spaces(game_or_env)
        names, spaces = list(by_name), list(by_name.values())
        if turn_keeper(game_or_env) is not None and not game_behind(game_or_env):
            rounds = rounds and -(-rounds // len(names))
    else:
        game = make(game_or_env)
        names, spaces = player_names(game.num_players), list(game.action_counts)
    recipes = _recipes(agents, names if only is None else list(only))
    places = [player for player, name in enumerate(names) if name in recipes]
    seats = [Seat(names[k], action_range(spaces[k]), recipes[names[k]]) for k in places]
    can_inform = isinstance(game_behind(game_or_env) if is_env(game_or_env) else game, Game)
    for seat in () if can_inform else seats:
        rule = seat.recipe.factory or type(seat.recipe.template)
        if isinstance(rule, type) and issubclass(rule, InformedRule):
            raise rule._cannot_be_informed()
    if not any(seat.recipe.is_rule for seat in seats):
        return seats

    def suited_to(known: Any) -> list[Seat]:
        each = outlines(known, len(names), rounds)
        return [_suited(seat, each[k]) for seat, k in zip(seats, places, strict=True)]

    suited = suited_to(game)
    if game is not None and hasattr(game_or_env, "unwrapped") and not game_behind(game_or_env):
        # A wrapper may change the rewards, and then the game's say nothing. Ask only if it matters.
        blind = suited_to(None)
        if [own.label for own in blind] != [own.label for own in suited]:
            return suited if passes_rewards_on(game_or_env) else blind
    return suited


def _recipes(agents: Any, names: list[Any]) -> dict[Any, Recipe]:
    if isinstance(agents, Mapping):
        known = set(names)
        for name in agents.keys() - known:
            raise ValueError(specs.unknown("player", name, map(str, names)))
        for name in known - agents.keys():
            raise ValueError(f"agents has no entry for {name!r}; give one for every player")
        return {name: recipe_for(agents[name]) for name in names}
    if isinstance(agents, Sequence) and not isinstance(agents, str | bytes | os.PathLike):
        if len(agents) != len(names):
            raise ValueError(
                f"agents has {len(agents)} entries for {len(names)} seats; give one per seat, "
                "or a single name to fill them all"
            )
        return dict(zip(names, map(recipe_for, agents), strict=True))
    return dict.fromkeys(names, recipe_for(agents))


def _suited(seat: Seat, game: Outline) -> Seat:
    """The seat with what the game calls for, wherever the user has not decided."""
    if not seat.recipe.is_rule:
        return seat
    agent = seat.build(0)
    assert isinstance(agent, Rule)
    wanted = agent._memory.suited_to(game)
    changes = {key: value for key, value in wanted.items() if key not in seat.recipe.arguments}
    if not changes:
        return seat
    return Seat(seat.name, seat.actions, seat.recipe.with_arguments(changes), tuple(changes))


def new_agents(seats: Sequence[Seat], states: Words) -> list[Agent]:
    """A new agent for every seat, each on the stream that starts from its row of `states`."""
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
