"""What counts as the same cell."""

import functools
import importlib
import shutil
import sys
import types
from pathlib import Path

import pytest
from pandas.testing import assert_frame_equal

import apla_marl
from apla_marl import APLA, Game, compare, load_results, sweep
from apla_marl.cli import main
from apla_marl.experiments import _experiment, _sources
from apla_marl.experiments._results import stored_results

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
    first = output(script(source, PYTHONHASHSEED="1"))
    second, said = script(source, PYTHONHASHSEED="2").communicate()
    assert first == second.strip()
    assert "reused 10 of 10 cells (9 after replaying a run of each)" in said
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

    stag, hare, again = map(play, "011")
    assert [stag.welfare[0], hare.welfare[0], again.welfare[0]] == [5, 4, 4]
    assert stag.cell_seed[0] == hare.cell_seed[0]
    assert len(computed) == 2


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
        _sources._installed_digest.cache_clear()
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


class Obedient:
    """Plays what `settings.choose(seed, round)` says."""

    def __init__(self, action_space, seed, settings, unused=0):
        self.settings, self.seed, self.round = settings, seed, 0

    def act(self, observation):
        self.round += 1
        return self.settings.choose(self.seed, self.round)

    def learn(self, reward):
        pass


def obeying(action):
    """An agent, and the module that it keeps."""
    settings = types.ModuleType("settings")
    settings.choose = lambda seed, round: action
    return functools.partial(Obedient, settings=settings), settings


def test_a_value_changed_in_a_module_that_an_agent_keeps_is_seen(capsys, sql):
    agent, settings = obeying(0)
    assert compare("stag_hunt", [agent, "fixed"], **KEPT).welfare.tolist() == [5, 5, 5, 5]
    assert "reused" not in capsys.readouterr().err
    settings.choose = lambda *_: 1
    rows = compare("stag_hunt", [agent, "fixed"], **KEPT)
    assert rows.welfare.tolist() == [4, 4, 5, 5]
    assert capsys.readouterr().err == (
        "apla-marl: out: reused 1 of 2 cells; replacing 1, since a replay differed\n"
    )
    assert_frame_equal(load_results("out"), rows)
    assert sql("SELECT count(*) FROM cells") == [(2,)]


def test_a_payoff_is_seen_to_change_even_where_no_run_goes():
    settings = types.ModuleType("settings")

    def payoff(profile, settings=settings):
        return [[5, 5], [0, 0], [settings.hare] * 2][sum(profile)]

    def measured(hare):
        settings.hare = hare
        return compare(Game.from_function(payoff, [2, 2]), "fixed", **KEPT).payoff_dominant_share[0]

    assert [measured(4), measured(6)] == [1, 0]


@pytest.mark.parametrize("out", [None, "out"])
def test_cells_of_users_code_that_look_alike_are_never_merged(out, computed):
    agents = [obeying(0)[0], obeying(1)[0]]
    games = [Game.from_function(lambda a, k=k: [k + a[0]] * 2, [2, 2]) for k in (10, 20)]
    for _ in range(2):
        rows = compare(games, agents, **KEPT | {"out": out})
        assert rows.welfare[::2].tolist() == [10, 11, 20, 21]
    assert len(computed) == (4 if out else 8)


def test_a_change_that_shows_only_early_in_the_run_is_seen():
    agent, settings = obeying(0)
    settings.choose = lambda seed, round: int(round == 3) if round < 50 else 0
    compare("stag_hunt", agent, **KEPT)
    settings.choose = lambda *_: 0  # No measure changes, but the curve does.
    compare("stag_hunt", agent, **KEPT)
    [(_, outcome)] = stored_results("out").cells
    assert set(outcome.curve[1]) == {5}


def test_a_fresh_cell_does_not_vouch_for_a_stale_one():
    agent, settings = obeying(0)
    sweep("stag_hunt", agent, {"unused": [1]}, **KEPT)
    settings.choose = lambda *_: 1
    sweep("stag_hunt", agent, {"unused": [0]}, **KEPT)
    assert set(sweep("stag_hunt", agent, {"unused": [0, 1]}, **KEPT).welfare) == {4}


def test_a_change_that_one_cell_shows_counts_for_all_cells_of_that_agent():
    games, (agent, settings), seeds = ["stag_hunt", "chicken"], obeying(0), {}
    settings.choose = lambda seed, round: seeds.setdefault(seed, 0)
    compare(games, agent, workers=1, **KEPT)
    spared = list(seeds)[:2]  # The first run of the first cell.
    settings.choose = lambda seed, round: int(seed not in spared)
    assert compare(games, agent, **KEPT).welfare.tolist() == [5, 4, 0, 0]


def test_a_stale_cell_is_gone_even_if_its_replacement_fails():
    agent, settings = obeying(0)
    seeds = {}
    compare("stag_hunt", agent, **KEPT)
    settings.choose = lambda seed, round: 1 if seeds.setdefault(seed, len(seeds)) < 2 else 1 / 0
    with pytest.raises(RuntimeError, match="ZeroDivisionError"):
        compare("stag_hunt", agent, **KEPT)
    with pytest.warns(UserWarning, match="only 0 of 1 cells"):
        assert load_results("out").empty


def test_a_replay_that_fails_loses_nothing_and_vouches_for_nothing(guesser, monkeypatch, computed):
    rows = compare("stag_hunt", guesser, **KEPT)
    monkeypatch.setenv("FAIL_AT", "0.5")
    with pytest.raises(RuntimeError, match="Guesser in stag_hunt failed with ZeroDivisionError"):
        compare("stag_hunt", guesser, **KEPT)
    with pytest.warns(UserWarning, match="only 0 of 1 cells"):
        load_results("out")
    monkeypatch.delenv("FAIL_AT")
    assert_frame_equal(compare("stag_hunt", guesser, **KEPT), rows)
    assert len(computed) == 1


@pytest.mark.parametrize(
    ("reuse", "welfare", "replays", "cells"),
    [
        (None, 4, 1, 1),
        ("auto", 4, 1, 1),
        (True, 5, 0, 0),
        ("always", 5, 0, 0),
        (False, 4, 0, 2),
        ("never", 4, 0, 2),
    ],
)
def test_reuse_can_be_forced_either_way(reuse, welfare, replays, cells, computed, replayed):
    agent, settings = obeying(0)
    compare("stag_hunt", [agent, "apla"], **KEPT)
    settings.choose = lambda *_: 1
    assert compare("stag_hunt", [agent, "apla"], reuse=reuse, **KEPT).welfare[0] == welfare
    assert load_results("out").welfare[0] == welfare
    assert (len(replayed), len(computed) - 2) == (replays, cells)


@pytest.mark.parametrize(
    ("words", "said"),
    [
        ([], "reused 1 of 1 cells"),
        (["--reuse", "auto"], "reused 1 of 1 cells"),
        (["--reuse"], "reused 1 of 1 cells, unchecked as asked"),
        (["--reuse", "--json"], "reused 1 of 1 cells, unchecked as asked"),
        (["--reuse", "never"], "reused 0 of 1 cells; replacing 1, as asked"),
        (["--no-reuse"], "reused 0 of 1 cells; replacing 1, as asked"),
    ],
)
def test_the_command_line_says_what_it_reused(words, said, capsys, monkeypatch):
    monkeypatch.setattr("apla_marl.experiments._report.page.pictures", lambda *_: [])
    compare("stag_hunt", "apla", **KEPT)
    capsys.readouterr()
    options = ["--agent=apla", "--rounds=100", "--runs=2", "--out=out"]
    assert main(["compare", "stag_hunt", *options, *words]) == 0
    assert capsys.readouterr().err == f"apla-marl: out: {said}\n"


def test_an_edit_to_an_imported_file_counts_even_if_the_first_run_misses_it(script, output):
    Path("mine.py").write_text(PLAYER + "def choice():\n import helper\n return helper.choice()")
    source = f"""
        import mine
        apla_marl.compare("stag_hunt", mine.Player, **{KEPT})
    """

    def is_reused(helper):
        Path("helper.py").write_text(helper)
        _, said = script(source, PYTHONDONTWRITEBYTECODE="1").communicate()
        assert "Traceback" not in said
        return "reused 1 of 1" in said

    before, after = "def choice(): return 0", "def choice(rare=False): return int(rare)"
    assert [is_reused(before), is_reused(before), is_reused(after)] == [False, True, False]


@pytest.mark.parametrize("runs", [2, 8], ids=["compiled", "lanes"])
def test_other_code_of_ours_replays_a_cell_once(runs, computed, replayed, sql):
    call = functools.partial(compare, "stag_hunt(noise=0.5)", "apla", **KEPT | {"runs": runs})
    rows = call()
    sql("UPDATE cells SET code = 'other'")
    for _ in range(2):
        assert_frame_equal(call(), rows, check_exact=True)
    assert (len(computed), len(replayed)) == (1, 1)


def test_code_of_ours_that_was_edited_after_its_import_vouches_for_nothing(replayed, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(_experiment, "is_ours_edited", lambda: True)
        compare("stag_hunt", "apla", **KEPT)
    compare("stag_hunt", "apla", **KEPT)
    assert len(replayed) == 1


def test_an_edited_built_in_rule_is_computed_again(script, output):
    copy = Path("edited/apla_marl").absolute()
    shutil.copytree(Path(apla_marl.__file__).parent, copy, ignore=shutil.ignore_patterns("__pyc*"))
    options = KEPT | {"observation": "last_actions"}
    assert compare("stag_hunt", "q_learning(discount=0.5)", **options).welfare[0] != 4
    with (copy / "agents" / "_rules" / "q_learning.py").open("a") as file:
        file.write("    def choose(self, mask, rng):\n        return 1\n")
    source = (
        f"print(apla_marl.compare('stag_hunt', 'q_learning(discount=0.5)', **{options}).welfare[0])"
    )
    assert output(script(source, PYTHONPATH=str(copy.parent))) == "4.0"
