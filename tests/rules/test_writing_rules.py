"""What a user's class gets from `Rule`, in Python."""

import copy
import inspect
import json
import math
import pickle
import pydoc
import subprocess
import sys

import cloudpickle
import numpy as np
import pytest

from apla_marl import APLA, PLA, Agent, make_agents, rule_test, simulate
from apla_marl.agents import QLearning
from apla_marl.rules import Rule, constant, learned, parameter, uniform


def drive(agent, rounds):
    played = []
    for t in range(rounds):
        played.append(agent.act())
        agent.learn(played[-1] + t % 3)
    return played


def test_one_class_is_an_agent_with_checked_read_only_parameters(optimist):
    agent = optimist(3, exploration=0.1, seed=0)
    assert isinstance(agent, Agent)
    assert repr(agent) == "Optimist(exploration=0.1)"
    agent.learn(4, action=1)
    assert (agent.best, agent.visits, agent.n) == ([-1e300, 4, -1e300], 1, 3)
    for name in ("exploration", "best"):
        with pytest.raises(AttributeError, match="read-only"):
            setattr(agent, name, 0.5)
    with pytest.raises(ValueError, match="exploration must be a finite number"):
        optimist(3, exploration="high")
    with pytest.raises(TypeError, match="did you mean 'exploration'"):
        optimist(3, explorations=0.1)


def test_help_shows_its_signature_and_fields(optimist):
    names = ["action_space", "exploration", "per_observation", "discount", "seed"]
    assert list(inspect.signature(optimist).parameters) == names
    assert "Parameter: float in [0, 1]; 0.01 by default" in pydoc.render_doc(APLA)


def test_a_type_checker_knows_its_arguments(tmp_path):
    pytest.importorskip("mypy")
    (tmp_path / "mine.py").write_text(
        "from apla_marl.rules import Rule, learned, parameter\n"
        "class Mine(Rule):\n"
        "    rate: float = parameter(0.1, '(0, 1]')\n"
        "    best: list[float] = learned(0.0)\n"
        "Mine(3, rate=0.2, discount=0.5, seed=1).rate + 1\n"
        "Mine(3, rate='fast')\n"
        "Mine(3, best=[1.0])\n"
    )
    command = [sys.executable, "-m", "mypy", "--follow-imports=silent", tmp_path / "mine.py"]
    report = subprocess.run(command, capture_output=True, text=True).stdout
    lines = [line.split(":")[1] for line in report.splitlines() if ": error:" in line]
    assert lines == ["6", "7"], report


def test_a_subclass_changes_a_default_and_keeps_its_range():
    class Brisk(APLA):
        step_size = 0.01

    assert (Brisk(2).step_size, APLA(2).step_size) == (0.01, 1e-4)
    with pytest.raises(ValueError, match=r"step_size must be .* in \(0, inf\)"):
        Brisk(2, step_size=0)
    Brisk.step_size = 0.02
    agent = Brisk(2, initial_aspiration=0)
    agent.learn(1.0, action=0)
    assert agent.strategy[0] == pytest.approx(0.51)


def test_a_new_default_or_a_private_method_counts_beside_an_init_of_its_own():
    class Eager(QLearning):
        learning_rate = 1.0

        def __init__(self, space, seed=None):
            super().__init__(space, initial_value=self.learning_rate - 1, seed=seed)

    class Indifferent(QLearning):
        def _weight(self, action, top):
            return 1.0

    eager, indifferent = Eager(2), Indifferent(2, initial_value=0)
    for agent in (eager, indifferent):
        agent.learn(3.0, action=1)
    assert (eager.values.tolist(), indifferent.strategy.tolist()) == ([0, 3], [0.5, 0.5])


def test_a_subclass_that_wraps_an_agent_may_use_any_attribute():
    class Counting(PLA):
        log: list | None = None
        x: int = 7

        def __init__(self, space, seed=None):
            super().__init__(space, step_size=0.01, seed=seed)
            self.rounds, self.log, self.discount = 0, [], "mine"

        def learn(self, reward):
            self.rounds, self.x = self.rounds + 10, self.x + 1
            super().learn(reward)

    agent, plain = Counting(2, seed=0), PLA(2, step_size=0.01, seed=0)
    assert drive(agent, 50) == drive(plain, 50)
    twin = copy.deepcopy(agent)
    assert (twin.rounds, twin.x, twin.discount) == (500, 57, "mine")
    assert twin.state_dict() == plain.state_dict()


def test_fields_may_have_the_names_of_what_every_rule_has():
    class Counter(Rule):
        rounds: float = learned(10.0)
        visits: list[int] = learned(0)
        strategy: list[float] = learned(0.5)
        aspiration: float = learned(0.0)

        def choose(self, mask, rng):
            return uniform(self.n, mask, rng)

        def update(self, action, reward, rng):
            self.rounds -= 1
            self.visits[action] += 1
            self.aspiration = self.rounds

    for engine in ("python", "compiled"):
        result = simulate("stag_hunt", Counter, 4, seed=0, engine=engine)
        assert result.history.aspirations[0, :, 0].tolist() == [9, 8, 7, 6]
        assert result.strategies[0].tolist() == [[0.5, 0.5]]


def test_prepare_computes_constants_and_a_parameter_may_be_required():
    class Doubling(Rule):
        size: int = parameter(..., "[1, 5]")
        twice: int = constant(0)

        def prepare(self):
            self.twice = 2 * self.size

        def choose(self, mask, rng):
            return self.twice

        def update(self, action, reward, rng):
            pass

    assert Doubling(9, size=3).act() == 6
    with pytest.raises(ValueError, match="needs a value for its parameter size"):
        Doubling(9)
    with pytest.raises(ValueError, match="size must be a whole number from 1 to 5"):
        Doubling(9, size=6)


@pytest.mark.parametrize(
    ("body", "message"),
    [
        ("best = learned(0.0)", "must be annotated"),
        ("best: dict = learned({})", "must be annotated"),
        ("best: list[float] = learned(0.0, shared=True)", "not shared"),
        ("seed: int = 0", "has seed already"),
    ],
)
def test_a_bad_declaration_is_refused_with_the_class(body, message):
    with pytest.raises(ValueError, match=message):
        exec(f"class Mine(Rule):\n {body}", {"Rule": Rule, "learned": learned})


def test_annotations_may_be_text():
    names = {"Rule": Rule, "learned": learned, "__name__": "mine"}
    exec(
        "from __future__ import annotations\n"
        "class Mine(Rule):\n rate: int | None = None\n sums: list[float] = learned(1)\n"
        " def choose(self, mask, rng): return 0\n def update(self, action, reward, rng): pass",
        names,
    )
    assert names["Mine"](2, rate=3).sums == [1.0, 1.0]


def test_a_rule_without_update_cannot_be_made():
    class Half(Rule):
        def choose(self, mask, rng):
            return 0

    with pytest.raises(ValueError, match=r"must define choose\(\) and update\(\)"):
        Half(2)


@pytest.mark.parametrize(
    ("update", "message"),
    [
        ("self.other = 1", "sets self.other, which it has not declared"),
        ("self.mode = 'second'", "sets self.mode, which it has not declared"),
        ("self.count = 0.5", "count is declared as int, and cannot be 0.5"),
        ("self.values = [0.0]", "must have 2 entries"),
    ],
)
def test_what_no_checkpoint_would_hold_is_refused(written, update, message):
    with pytest.raises(ValueError, match=message):
        drive(written(update=update)(2), 1)


def test_a_forbidden_action_is_refused(written):
    with pytest.raises(ValueError, match="action 0, which the mask forbids"):
        written()(2).act({"action_mask": [0, 1]})


def test_a_checkpoint_holds_infinities_and_the_half_word_of_the_stream(written):
    rule = written("return rng.integers(self.n)", "self.values[action] = -math.inf")
    agent, twin = rule(3, seed=0), rule(3)
    drive(agent, 3)
    twin.load_state_dict(json.loads(json.dumps(agent.state_dict(), allow_nan=False)))
    assert -math.inf in twin.values
    assert drive(twin, 50) == drive(agent, 50)


def test_a_class_that_travels_by_value_continues_exactly(optimist):
    agent = optimist(3, exploration=0.5, seed=0)
    drive(agent, 20)
    program = (
        "import pickle, sys; agent = pickle.load(sys.stdin.buffer); "
        "pickle.dump([type(agent)(2).exploration, *(agent.act() for _ in range(30))], "
        "sys.stdout.buffer)"
    )
    done = subprocess.run(
        [sys.executable, "-c", program], input=cloudpickle.dumps(agent), capture_output=True
    )
    assert pickle.loads(done.stdout) == [0.05, *(agent.act() for _ in range(30))], done.stderr


def test_a_rule_suits_itself_to_the_game_and_the_run(optimist):
    class Told(optimist):
        told: tuple = ()

        def suited_to(self, game):
            return {"told": (game.seat, game.players, *game.rewards, game.rounds or 0)}

    assert make_agents("climbing", Told)["player_1"].told == (1, 2, -30, 11, 0)
    assert simulate("climbing", Told, 9).parameters[0]["told"] == (0, 2, -30, 11, 9)


def test_a_sound_rule_passes_the_contract(optimist):
    assert rule_test(optimist, exploration=0.2) is None


@pytest.mark.parametrize(
    ("choose", "update", "promise"),
    [
        ("return uniform(self.n, mask, np.random)", "pass", "global generator"),
        ("return uniform(self.n, None, rng)", "pass", "only what the mask allows"),
        ("return greedy(SHARED, 3, mask, rng)", "SHARED[action] -= reward", "share something"),
        ("return uniform(self.n, mask, rng)", "self.last = 1 / reward", "never changes"),
        ("return uniform(self.n, mask, rng)", "assert {'a': 1}.copy", "must compile"),
    ],
)
def test_the_contract_names_the_broken_promise(written, choose, update, promise):
    with pytest.raises(AssertionError, match=promise):
        rule_test(written(choose, update, SHARED=np.array([9.0, 5.0, 0.0])))
