"""Users' rules and payoff functions in the compiled engine."""

import math
import os
import subprocess
import sys
from types import ModuleType

import numpy as np
import pytest
from pandas.testing import assert_frame_equal

from apla_marl import APLA, Game, compare, simulate
from apla_marl._native import compiler
from apla_marl.engine import _simulate

UNEVEN = Game(1 + 4 * np.random.default_rng(0).random((3, 2, 3, 4))).with_noise(0.5)
ENGINES = ("python", "compiled")


def assert_engines_agree(game, agents, rounds=300):
    python, compiled = (simulate(game, agents, rounds, runs=2, seed=1, engine=e) for e in ENGINES)
    np.testing.assert_array_equal(python.history.mean_rewards, compiled.history.mean_rewards)
    np.testing.assert_array_equal(python.frequencies, compiled.frequencies)
    return compiled


@pytest.fixture
def _any_job_is_large(monkeypatch):
    monkeypatch.setattr(_simulate, "_WORTH_COMPILING", 0)


def test_a_users_rule_plays_compiled_as_in_python_beside_ours(optimist):
    result = assert_engines_agree(UNEVEN, [optimist, "apla", optimist(4, discount=0.5)])
    assert result.strategies[0] is None


def test_only_a_job_that_repays_it_is_compiled(optimist):
    assert simulate("climbing", optimist, 1000).engine == "python"
    assert simulate("climbing", optimist, 10**6).engine == "compiled"
    rows = compare(["climbing", "penalty"], optimist, rounds=10_000, runs=4, seed=0)
    assert set(rows.engine) == {"compiled"}


def test_methods_options_and_what_lists_can_do_compile(written):
    rule = written(
        "return self.values.index(min(self.values)) if self.mode == 'first' and not mask else -1",
        "self.values[action] += self.scaled(reward) + self.scaled(self.values[-1], factor=0.001); "
        "self.count += len([own for own in self.values if own > self.STEP]); "
        "self.values[0] += self.count % 3 + (0.0 if self.last is None else math.sqrt(self.last)); "
        "self.last = reward if self.last is None else None",
    )
    assert assert_engines_agree(UNEVEN, rule).action_frequencies[2].min() > 0


def test_an_array_parameter_stays_one_in_copies_and_in_compiled_code(optimist):
    class Biased(optimist):
        bonus: np.ndarray = None

        def update(self, action, reward, rng):
            self.best[action] = reward + (2 * self.bonus)[0, action]

    agent = Biased(2, bonus=np.array([[0, 5.0]]), exploration=0.2)
    assert assert_engines_agree("stag_hunt", [agent] * 2).frequencies[:, 1, 1].min() > 0.7


def test_a_subclass_of_ours_compiles_with_its_own_update():
    class Grudging(APLA):
        def update(self, action, reward, rng):
            APLA.update(self, action, reward / 2, rng)

    ours = simulate(UNEVEN, "apla", 300, runs=2, seed=1)
    theirs = assert_engines_agree(UNEVEN, Grudging)
    assert theirs.history.aspirations.max() < 0.6 * ours.history.aspirations.max()


@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.parametrize(
    ("choose", "update", "error", "message"),
    [
        ("return self.count - 1", "pass", ValueError, "from 0 to 1, not -1"),
        ("return self.count", "self.count += 1", ValueError, "from 0 to 1, not 2"),
        ("return 0", "self.values[action + 2] = 1", ValueError, "out of range"),
        ("return greedy(self.values, 5, mask, rng)", "pass", IndexError, "out of range"),
        ("return 0", "self.last = 1 / (reward - 5)", ZeroDivisionError, "by zero"),
        ("return 0", "self.last = math.log(reward - 5)", ValueError, "domain error"),
    ],
)
def test_a_mistake_is_the_same_error_in_both_engines(
    written, choose, update, error, message, engine
):
    with pytest.raises(error, match=message):
        simulate("stag_hunt", written(choose, update), 10, engine=engine)


def test_a_changed_value_is_never_stale_and_an_unchanged_rule_is_compiled_once(
    written, monkeypatch
):
    settings, table = ModuleType("settings"), np.zeros(1, np.int64)
    settings.inner = ModuleType("inner")
    settings.inner.action = 0
    names = {"settings": settings, "table": table}
    rule = written("return settings.inner.action + table[0] + self.STEP - 3", **names)

    def welfare():
        return simulate("stag_hunt", rule, 10, engine="compiled").mean_rewards.mean()

    seen = [welfare()]
    settings.inner.action = 1
    seen.append(welfare())
    table[0] = -1
    seen.append(welfare())
    rule.STEP = 4
    assert [*seen, welfare()] == [5, 4, 5, 4]
    rule.choose.__globals__["action"] = "only the name of an attribute"
    monkeypatch.setattr("numba.core.dispatcher.Dispatcher.compile", None)
    assert welfare() == 4


@pytest.mark.usefixtures("_any_job_is_large")
@pytest.mark.parametrize(
    ("choose", "update", "reason"),
    [
        ("return 0", "LOG[action] = reward", "line 11: compiled code cannot use 'LOG'"),
        ("return rng.integers(2)", "pass", r"line 9: .*random\(\) alone, and not 'integers'"),
        ("return np.random.randint(1)", "pass", "line 9: .*'randint' of 'numpy.random'"),
        ("return 0", "self.count = reward", "line 11: self.count is declared as int"),
        ("return 0", "self.values = [reward] * 2", "line 11: .*replaced as a whole"),
    ],
)
def test_what_does_not_compile_runs_in_python_with_one_warning(written, choose, update, reason):
    rule = written(choose, update, LOG={})
    with pytest.warns(UserWarning, match=f"mine.py, {reason}.*runs in Python") as caught:
        assert simulate("stag_hunt", rule, 20, runs=3).engine == "python"
    assert len(caught) == 1
    with pytest.raises(ValueError, match=f"compiled engine cannot run this.*{reason}"):
        simulate("stag_hunt", rule, 20, engine="compiled")


@pytest.mark.usefixtures("_any_job_is_large")
def test_an_experiment_warns_once_of_a_rule_that_does_not_compile(written):
    with pytest.warns(UserWarning, match="runs in Python") as caught:
        rows = compare(
            ["climbing", "penalty"], written("return rng.integers(2)"), rounds=20, runs=2
        )
    assert (len(caught), set(rows.engine)) == (1, {"python"})


TABLE, NESTED = 1 + np.arange(12.0).reshape(2, 2, 3), [[1, 2, 3], [4, 5, 6]]


@pytest.mark.parametrize(
    ("payoff", "counts"),
    [
        (lambda profile: (TABLE[0][profile], 1), (2, 3)),
        (lambda profile: [NESTED[profile[0]][profile[1]], profile.count(1) + 0.5], (2, 3)),
        (lambda profile: TABLE[:, profile[0], profile[1]], (2, 3)),
        (lambda profile: [1 / profile.count(own) for own in profile], (3,) * 70),
    ],
    ids=["tuple", "list", "array", "many players"],
)
def test_a_payoff_function_compiles(payoff, counts):
    game = Game.from_function(payoff, counts, compiled=True).with_noise(0.01)
    assert assert_engines_agree(game, "optimistic_apla", 40).mean_rewards.min() > 0


@pytest.mark.parametrize(
    ("payoff", "message"),
    [
        (lambda profile: (1.0,), "one number per player"),
        (lambda profile: (1.0, math.inf), "finite numbers"),
        (lambda profile: (1.0, TABLE[0, profile[0] + 2, 0]), "out of bounds"),
    ],
)
def test_a_compiled_payoff_function_is_checked(payoff, message):
    game = Game.from_function(payoff, (2, 2), compiled=True)
    with pytest.raises(ValueError, match=message):
        simulate(game, [APLA(2)] * 2, 10, engine="compiled")


def test_a_compiled_payoff_function_sees_a_changed_module():
    settings = ModuleType("settings")
    game = Game.from_function(lambda profile, s=settings: (s.pay, s.pay), (2, 2), compiled=True)
    for settings.pay in (5.0, 4.0):
        assert simulate(game, "apla", 10, engine="compiled").mean_rewards.mean() == settings.pay


def test_with_compiling_switched_off_auto_warns_and_gives_the_same_rows():
    call = "compare(['stag_hunt', 'congestion(players=13)'], 'apla', rounds=50, runs=2, seed=0)"
    program = f"from apla_marl import *\nprint({call}.to_json(double_precision=15))"
    done = subprocess.run(
        [sys.executable, "-Walways::UserWarning", "-c", program],
        env=os.environ | {"NUMBA_DISABLE_JIT": "1"},
        capture_output=True,
        text=True,
    )
    assert done.stderr.count("NUMBA_DISABLE_JIT") == 1, done.stderr
    rows = compare(["stag_hunt", "congestion(players=13)"], "apla", rounds=50, runs=2, seed=0)
    assert done.stdout.strip() == rows.assign(engine="python").to_json(double_precision=15)


def test_when_numba_fails_auto_warns_and_a_named_engine_raises(monkeypatch):
    def fail(*_):
        raise AttributeError("a private part is gone")

    expected = simulate("stag_hunt", "apla", 100, seed=0).to_frame().assign(engine="python")
    monkeypatch.setattr(compiler, "_build", fail)
    with pytest.warns(UserWarning, match="Numba failed.*private part.*runs in Python"):
        assert_frame_equal(simulate("stag_hunt", "apla", 100, seed=0).to_frame(), expected)
    with pytest.raises(ValueError, match="Numba failed"):
        simulate("stag_hunt", "apla", 100, engine="lanes")


def test_the_key_of_cached_code_holds_the_processor(monkeypatch):
    def key():
        compiler._surroundings.cache_clear()
        return compiler._digest(lambda: 0, ())

    with monkeypatch.context() as patch:
        patch.setattr("llvmlite.binding.get_host_cpu_name", lambda: "another")
        elsewhere = key()
    assert elsewhere != key() == key()
