"""The contract that every rule has to keep, as one test."""

import copy
import functools
import json
import pickle
import random
import warnings
from collections.abc import Callable
from typing import Any

import cloudpickle
import numpy as np

from apla_marl.engine._simulate import simulate
from apla_marl.games import Game, MarkovGame
from apla_marl.rules import InformedRule, Rule

_ROUNDS = 1200
New = Callable[..., Rule]


def rule_test(
    rule: type[Rule], *, actions: int = 3, compiled: bool = True, **parameters: Any
) -> None:
    """Check a rule as ours are checked. An AssertionError names the first promise that it breaks.

    Args:
        rule: A subclass of `Rule`.
        actions: The number of actions to test it with.
        compiled: Whether it has to compile, and to give there exactly what it gives in Python.
        parameters: Passed to the rule.
    """
    if not (isinstance(rule, type) and issubclass(rule, Rule)):
        raise ValueError(f"rule must be a subclass of Rule, not {rule!r:.100}")

    def new(seed: int = 0, **more: Any) -> Rule:
        return rule(actions, seed=seed, **more | parameters)

    new()  # Bad parameters are the caller's mistake, and no broken promise.
    checks = [_seeding, _masks, _strategy, _flat_rewards, _duplicates, *[_engines] * compiled]
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "a reward .*was outside|the observations vary")
        for check in checks:
            try:
                check(new, actions)
            except Exception as error:
                raise AssertionError(f"{rule.__name__} {check.__doc__}: {error}") from error


def _require(holds: Any, fault: str) -> None:
    if not holds:
        raise AssertionError(fault)


def _drive(agent: Rule, rounds: int, mask: Any = None) -> list[int]:
    played = []
    for t in range(rounds):
        played.append(agent.act({"observation": t // 3 % 2, "action_mask": mask}))
        _pay(agent, [1.0 + (action * 5 + t // 7) % 4 for action in agent._actions], played[-1])
    return played


def _pay(agent: Rule, payoffs: list[float], action: int) -> None:
    if isinstance(agent, InformedRule):
        agent.inform(payoffs)
    agent.learn(payoffs[action])


def _seeding(new: New, actions: int) -> None:
    """must depend on its seed and its experience alone"""

    def global_streams() -> Any:
        return random.getstate(), pickle.dumps(np.random.get_state())  # noqa: NPY002

    before, first, idle = global_streams(), new(), new()
    played = _drive(first, _ROUNDS)
    _require(global_streams() == before, "it draws from a global generator; draw from rng")
    _require(_drive(idle, _ROUNDS) == played, "agents share something that is not learned()")


def _masks(new: New, actions: int) -> None:
    """must play only what the mask allows"""
    for trained in (0, _ROUNDS):
        agent = new()
        _drive(agent, trained)
        for mask in (*np.eye(actions, dtype=int)[:4], *(1 - np.eye(actions, dtype=int))[:4]):
            if mask.any():
                _require(mask[_drive(agent, 100, mask)].all(), f"it ignores the mask {mask}")


def _strategy(new: New, actions: int) -> None:
    """must give probabilities as its strategy, without changing"""
    agent = new()
    for rounds in (0, 1, _ROUNDS) if agent._schema.has_strategy else ():
        _drive(agent, rounds)
        before, strategy = agent.state_dict(), np.asarray(agent.strategy)
        _require(strategy.min() >= 0 and abs(strategy.sum() - 1) < 1e-9, f"it gives {strategy}")
        _require(agent.state_dict() == before, "looking at it changes what it has learned")


def _flat_rewards(new: New, actions: int) -> None:
    """must cope with a reward that never changes"""
    agent = new()
    for _ in range(_ROUNDS):
        _pay(agent, [0.0] * actions, agent.act())
    learned = json.dumps(agent.state_dict()["memory"])
    _require('"nan"' not in learned or learned == json.dumps(new().state_dict()["memory"]), learned)


def _duplicates(new: New, actions: int) -> None:
    """must continue exactly from a checkpoint, a pickle or a copy"""

    def through_checkpoint(agent: Rule) -> Rule:
        twin, state = new(seed=1), agent.state_dict()
        parameters = state.pop("parameters")  # A user's may be functions.
        twin.load_state_dict(json.loads(json.dumps(state)) | {"parameters": parameters})
        return twin

    for duplicate in (
        through_checkpoint,
        lambda own: pickle.loads(cloudpickle.dumps(own)),
        copy.deepcopy,
    ):
        for trained, more in ((0, {}), (_ROUNDS, {}), (50, {"discount": 0.5})):
            agent = new(**more)
            _drive(agent, trained)
            agent.act()
            twin = duplicate(agent)
            for own in (agent, twin):
                _pay(own, [2.0] * actions, 0)
            _require(_drive(agent, 300) == _drive(twin, 300), "something is not learned()")


def _engines(new: New, actions: int) -> None:
    """must compile, and then play as it does in Python"""
    rng = np.random.default_rng(0)
    stages = [Game(1 + 4 * rng.random((2, n, n))) for n in (actions, max(actions - 1, 1))]
    moves = [rng.dirichlet([3, 3, 1], stage.action_counts) for stage in stages]
    cases: Any = (stages[0].with_noise(0.5), {}), (MarkovGame(stages, moves), {"discount": 0.5})
    for game, more in cases[: 1 if isinstance(new(), InformedRule) else 2]:
        run = functools.partial(simulate, game, [new(**more)] * 2, 2 * _ROUNDS, seed=0, snapshots=7)
        ours, theirs = (run(engine=engine).history for engine in ("python", "compiled"))
        for name in ("action_frequencies", "mean_rewards", "strategies", "aspirations"):
            a, b = (np.array(getattr(own, name), np.float64) for own in (ours, theirs))
            _require(
                np.array_equal(a, b, equal_nan=True),
                f"the {name} differ; do its integers pass 2**63, or does it use **, sum() or "
                "NumPy's functions, which may round otherwise?",
            )
