"""What counts as the same cell."""

import importlib
import sys
from pathlib import Path

import pytest
from pandas.testing import assert_frame_equal

from apla_marl import APLA, Game, compare, load_results
from apla_marl.experiments import _experiment
from apla_marl.experiments._running import modules as _modules

SPAN = {"rounds": 100, "runs": 2, "seed": 1}
KEPT = SPAN | {"out": "out", "report": False}


def test_the_same_call_resumes_with_the_stored_seed(computed):
    unseeded = KEPT | {"seed": None}
    first = compare("stag_hunt", "apla", **unseeded)
    compare("chicken", "apla", **KEPT)
    assert_frame_equal(compare("stag_hunt", "apla", **unseeded), first, check_exact=True)
    assert computed == ["apla in stag_hunt", "apla in chicken"]


def test_a_new_process_resumes_cells_of_users_code(script, output, sql):
    source = """
        import dataclasses, enum, functools, logging, threading
        from random import choice
        import numpy as np

        Mood, LOG = enum.Enum("Mood", "calm cross"), logging.getLogger("mine")

        @dataclasses.dataclass
        class Settings:
            names: frozenset = frozenset({"a", "b", "c", "d"})

        class Elaborate(Guesser):
            kinds, lock = set(), threading.Lock()

            def learn(self, reward):
                self.a, self.b, self.c, self.d = Settings(), Mood.calm, np.sqrt(reward), self.top
                LOG.debug(choice("ab"))

            @functools.cached_property
            def top(self):
                return self.bias in {"x", "y", "z"}

        class Ours(apla_marl.APLA):
            pass

        Elaborate.kinds.add(Elaborate)
        agents = ["apla", Elaborate, Guesser(2), Ours(2), lambda space, seed: Guesser(space, seed)]
        games = ["stag_hunt", apla_marl.Game.from_function(lambda a: [a[1], a[0]], [2, 2])]
        print(apla_marl.compare(games, agents, rounds=40, runs=2, out="out", report=False).to_csv())
    """
    first, second = (output(script(source, PYTHONHASHSEED=seed)) for seed in "12")
    assert first == second
    assert sql("SELECT count(*) FROM cells") == [(10,)]


@pytest.mark.parametrize(
    "change",
    [
        {"rounds": 200, "burn_in": 90},
        {"runs": 3},
        {"burn_in": 50},
        {"seed": 2},
        {"games": "stag_hunt(noise=0.6)"},
        {"games": "stag_hunt(noise=0.5, noise_kind=gaussian)"},
        {"agents": "apla(tremble=0.011)"},
        {"agents": "pla"},
    ],
    ids=str,
)
def test_a_changed_setting_is_computed_again(change, computed):
    request = {"games": "stag_hunt(noise=0.5)", "agents": "apla"} | KEPT
    compare(**request)
    rows = compare(**request | change)
    assert len(computed) == 2
    assert_frame_equal(rows, compare(**request | change | {"out": None}))


def test_large_games_are_told_apart_without_their_tables(guesser):
    games = [f"public_goods(players=30, multiplier={m})" for m in (2, 3)]
    rows = compare([*games, "stag_hunt(players=30)"], guesser(2, bias=0), **KEPT | {"rounds": 10})
    assert rows.welfare[::2].tolist() == pytest.approx([2, 3, 5])


def test_a_changed_game_file_or_agent_file_is_computed_again(computed):
    def welfare(payoff, action):
        Path("game.toml").write_text(f"cells = [[[{payoff}, 1], [0, 0]], [[0, 0], [7, 7]]]")
        Path("agent.toml").write_text(f'agent = "fixed(action={action})"')
        return compare("game.toml", "agent.toml", **KEPT).welfare[0]

    assert [welfare(1, 0), welfare(3, 0), welfare(3, 1), welfare(1, 0)] == [1, 2, 7, 1]
    assert len(computed) == 3


def test_names_and_spelling_do_not_matter(computed):
    Path("hunt.toml").write_text("cells = [[[5, 5], [1, 3]], [[3, 1], [4, 4]]]")
    compare("stag_hunt", "apla", **KEPT)
    rows = compare("hunt.toml", {"a": "apla(tremble=1e-2)", "b": APLA}, **KEPT)
    assert len(computed) == 1
    assert set(zip(rows.game, rows.agent, strict=True)) == {("hunt", "a"), ("hunt", "b")}
    assert_frame_equal(load_results("out"), rows)


PLAYER = """
import functools, types, numpy
class Player:
    def __init__(self, action_space, seed): pass
    def act(self, observation): return choice()
    def learn(self, reward): pass
"""
# Each defines choice(), which returns the action that is put in place of the question mark.
EDITS = {
    "constant": "def choice(): return ?",
    "global": "A = ?\ndef choice(): return A",
    "default": "def choice(a=?): return a",
    "keyword default": "def choice(*, a=?): return a",
    "closure": "choice = (lambda a: lambda: a)(?)",
    "array": "A = numpy.array([?])\ndef choice(): return A[0]",
    "read-only dict": "A = types.MappingProxyType({0: ?})\ndef choice(): return A[0]",
    "function attribute": "def choice(): return choice.a\nchoice.a = ?",
    "cached function": "@functools.cache\ndef choice(): return ?",
    "wrapper of a library's": "@functools.wraps(numpy.sum)\ndef choice(): return ?",
    "base class": "class A: a = ?\nclass B(A): pass\ndef choice(): return B.a",
    "property": "class A: a = property(lambda _: ?)\ndef choice(): return A().a",
    "parameter's name": "def f(a?=0, **_): return a?\ndef choice(): return f(a1=1)",
    "opaque value": "A = memoryview(bytes([?]))\ndef choice(): return A[0]",
}


@pytest.mark.parametrize("edit", EDITS)
def test_edited_code_is_computed_again_with_the_same_seed(edit, computed):
    def play(action):
        names = {"__name__": "__main__"}
        exec(PLAYER + EDITS[edit].replace("?", action), names)
        return compare("stag_hunt", names["Player"], **KEPT)

    stag, hare, again = map(play, "010")
    assert [stag.welfare[0], hare.welfare[0], again.welfare[0]] == [5, 4, 5]
    assert stag.cell_seed[0] == hare.cell_seed[0]
    assert len(computed) == (3 if edit == "opaque value" else 2)


@pytest.mark.parametrize(
    ("folder", "use"),
    [
        ("mine", "import rules.inner\ndef choice(): return rules.inner.choice()"),
        ("mine", "def choice():\n from rules.inner import choice\n return choice()"),
        ("site-packages", "from rules.inner import choice"),
    ],
    ids=["imported", "imported while playing", "installed again with the same version"],
)
def test_an_edited_package_is_computed_again(folder, use, monkeypatch, computed):
    package = Path(folder, "rules").absolute()
    package.mkdir(parents=True)
    (package / "__init__.py").write_text("__version__ = '1.0'")
    monkeypatch.syspath_prepend(package.parent)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)

    def welfare_in_a_new_process(action):
        (package / "inner.py").write_text(f"def choice(): return {action}")
        importlib.invalidate_caches()
        _modules._installed_digest.cache_clear()
        names = {"__name__": "__main__"}
        try:
            exec(PLAYER + use, names)
            return compare("stag_hunt", names["Player"], **KEPT).welfare[0]
        finally:
            sys.modules.pop("rules", None)
            sys.modules.pop("rules.inner", None)

    assert list(map(welfare_in_a_new_process, [0, 1, 1])) == [5, 4, 4]
    assert len(computed) == 2


def test_an_edited_payoff_function_is_computed_again(guesser):
    games = [Game.from_function(pay, [2, 2]) for pay in (lambda _: [1, 1], lambda _: [2, 2])]
    assert [compare(game, guesser, **KEPT).welfare[0] for game in games] == [1, 2]


def test_another_release_reuses_cells_and_says_so(computed, monkeypatch):
    rows = compare("stag_hunt", "apla", **KEPT)
    monkeypatch.setattr(_experiment, "__version__", "99.0")
    with pytest.warns(UserWarning, match=r"reusing cells that apla-marl .* this is 99\.0"):
        assert_frame_equal(compare("stag_hunt", "apla", **KEPT), rows)
    assert len(computed) == 1
