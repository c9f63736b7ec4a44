"""Who sits in which seat."""

import os
from collections.abc import Hashable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from apla_marl import specs
from apla_marl.agents._adapters import OpenSpielAgent
from apla_marl.agents._alike import Alike
from apla_marl.agents._outlines import Outlines, game_behind, game_inside, passes_rewards_on
from apla_marl.agents._players import PlayerNames, action_spaces, is_env, turn_keeper
from apla_marl.agents._protocol import Agent
from apla_marl.agents._recipe import AgentLike, Recipe, recipe_for
from apla_marl.games import Game, make
from apla_marl.games.internal import FEW_PLAYERS, network_of
from apla_marl.rules import InformedRule, Outline, Rule
from apla_marl.rules.internal import Actions, action_range, space_of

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

    def named(self, name: Any) -> "Seat":
        """A seat like this one."""
        return Seat(name, self.actions, self.recipe, self.adapted)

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


class LineUp(Sequence[Seat]):
    """The seats. Those that differ only in their names are kept once, under the first one's."""

    def __init__(self, alike: Alike[Seat], names: Sequence[Any]) -> None:
        self.alike, self.names = alike, names

    def __len__(self) -> int:
        return len(self.alike)

    def __getitem__(self, place: Any) -> Any:
        return self.alike[place].named(self.names[place])

    def __iter__(self) -> Iterator[Seat]:
        return map(Seat.named, self.alike, self.names)


def line_up(
    game_or_env: Any,
    agents: Any,
    only: Sequence[Hashable] | None = None,
    *,
    rounds: int | None = None,
) -> LineUp:
    """The seats of a game or an env, or `only` those named, with named agents suited to it."""
    names: Sequence[Any]
    places: Sequence[int]
    if is_env(game_or_env):
        game, by_name = game_inside(game_or_env), action_spaces(game_or_env)
        players, wanted = len(by_name), set(by_name if only is None else only)
        places = [place for place, name in enumerate(by_name) if name in wanted]
        names = [name for name in by_name if name in wanted]
        recipes = _recipes(agents, names)
        spaces: Sequence[Any] = [action_range(by_name[name]) for name in names]
        if turn_keeper(game_or_env) is not None and not game_behind(game_or_env):
            rounds = rounds and -(-rounds // players)
    else:
        game = make(game_or_env)
        players, spaces = game.num_players, game.action_counts
        places, names = range(players), PlayerNames(players)
        recipes = _recipes(agents, names)
    recipes = recipes.split_by(spaces)
    seats = recipes.with_kinds(
        Seat(names[k], spaces[k] if is_env(game_or_env) else action_range(spaces[k]), recipes[k])
        for k in recipes.firsts
    )
    _check_informed(seats.kinds, game_behind(game_or_env) if is_env(game_or_env) else game)
    if not any(seat.recipe.is_rule for seat in seats.kinds):
        return LineUp(seats, names)
    suited = _all_suited(seats, places, Outlines(game, players, rounds))
    if game is not None and hasattr(game_or_env, "unwrapped") and not game_behind(game_or_env):
        # A wrapper may change the rewards, and then the game's say nothing. Ask only if it matters.
        blind = _all_suited(seats, places, Outlines(None, players, rounds))
        if [own.label for own in blind] != [own.label for own in suited]:
            suited = suited if passes_rewards_on(game_or_env) else blind
    return LineUp(suited, names)


def _recipes(agents: Any, names: Sequence[Any]) -> Alike[Recipe]:
    if isinstance(agents, Mapping):
        known = set(names)
        for name in agents.keys() - known:
            raise ValueError(specs.unknown("player", name, map(str, names)))
        for name in known - agents.keys():
            raise ValueError(f"agents has no entry for {name!r}; give one for every player")
        agents = [agents[name] for name in names]
    if isinstance(agents, Sequence) and not isinstance(agents, str | bytes | os.PathLike):
        if len(agents) != len(names):
            raise ValueError(
                f"agents has {len(agents)} entries for {len(names)} seats; give one per seat, "
                "or a single name to fill them all"
            )
        return recipes_for(agents)
    return Alike.repeated(recipe_for(agents), len(names))


def recipes_for(agents: Sequence[Any]) -> Alike[Recipe]:
    """The recipe for each, where a string or an object that comes again is read once."""
    agents = list(agents)  # So that each stays alive, and its id its own.
    keys = (own if isinstance(own, str) else id(own) for own in agents)
    return Alike.by(keys, agents.__getitem__).map(recipe_for)


def _check_informed(seats: Sequence[Seat], game: Any) -> None:
    for seat in seats:
        rule = seat.recipe.factory or type(seat.recipe.template)
        if isinstance(rule, type) and issubclass(rule, InformedRule):
            if not isinstance(game, Game):
                raise rule._cannot_be_informed()
            if game.num_players > FEW_PLAYERS and network_of(game) is None:
                raise ValueError(
                    f"{seat.label} is an informed learner, which costs a whole round for each "
                    f"action of each player, so except on a graph the limit is {FEW_PLAYERS:,} "
                    "players; use fewer, or a payoff-based learner"
                )


def _all_suited(seats: Alike[Seat], places: Sequence[int], outlines: Outlines) -> Alike[Seat]:
    """Like seats with like rewards stay alike, unless a rule asks which seat it has."""
    if outlines.bounds is not None and (outlines.bounds != outlines.bounds[0]).any():
        seats = seats.split_by(list(map(tuple, outlines.bounds[places].tolist())))
    suited = seats.with_kinds(_suited(seats[k], outlines.of(places[k])) for k in seats.firsts)
    if outlines.has_told_a_seat and len(seats.kinds) < len(seats):
        return _all_suited(seats.split_by(places), places, outlines)
    return suited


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
