from pathlib import Path

import numpy as np
import pytest

from apla_marl import Game, MarkovGame, games
from apla_marl.games._lottery import outcomes_of

FIXTURES = Path(__file__).with_name("version_2")
NAMES = ["end", "0", "", 'a "b"\n[states.9]', "café"]


def contents(game):
    """All that a game holds, to the last bit."""
    if isinstance(game, MarkovGame):
        moves = [(own.shape, own.tobytes()) for own in game.transitions]
        return game.name, game.start, moves, [contents(stage) for stage in game.stages]
    tables = [own.tobytes() for own in (game.payoffs, *outcomes_of(game._source))]
    return game.name, game.action_names, game.noise, game.noise_kind, game._is_random, tables


def resaved(game, path):
    games.save(game, path)
    return games.load(path)


def random_stage(rng, counts, depth):
    if depth and rng.random() < 0.6:
        parts = [random_stage(rng, counts, depth - 1) for _ in range(rng.integers(1, 4))]
        return Game.lottery(parts, rng.dirichlet(np.ones(len(parts))))
    names = [NAMES[:count] for count in counts]
    return Game(rng.normal(size=(len(counts), *counts)), action_names=names)


@pytest.mark.parametrize("seed", range(25))
def test_any_markov_game_and_any_stage_comes_back_to_the_last_bit(seed, tmp_path):
    rng, stages, transitions = np.random.default_rng(seed), [], []
    players, states = rng.integers(1, 4), rng.integers(1, 5)
    for state in range(states):
        counts = rng.integers(1, 4, players).tolist()
        stage = random_stage(rng, counts, 2)._renamed(NAMES[state])
        stages.append(stage.with_noise(rng.choice([0, 0.1]), ["uniform", "gaussian"][state % 2]))
        weights = rng.random((*counts, states + 1))
        weights[weights < np.minimum(0.6, weights.max(axis=-1, keepdims=True))] = 0
        transitions.append(np.round(weights / weights.sum(axis=-1, keepdims=True), 8))
    for game in (MarkovGame(stages, transitions, states - 1, NAMES[3]), *stages):
        assert contents(resaved(game, tmp_path / "game.toml")) == contents(game)


@pytest.mark.parametrize("name", games.names())
def test_a_catalog_game_is_saved_in_the_oldest_version_and_can_be_named(name, tmp_path, load):
    game, path = games.make(name), tmp_path / "saved.toml"
    assert contents(resaved(game, path)) == contents(game)
    is_plain = isinstance(game, Game) and not game._is_random
    assert path.read_text().startswith(f"version = {1 if is_plain else 2}\n")
    named = load(f'game = "{name}"\nnoise = 0.5', "toml")
    assert contents(named)[1:] == contents(game.with_noise(0.5))[1:]


def test_a_large_catalog_stage_is_saved_by_name(tmp_path):
    stage = games.make("random", actions=[70, 80], noise=0.5)
    game = MarkovGame([stage] * 2, [np.tile([0, 0.5, 0.5], (70, 80, 1))] * 2)
    assert contents(resaved(game, tmp_path / "game.toml")) == contents(game)
    assert (tmp_path / "game.toml").stat().st_size < 1000


@pytest.mark.parametrize("name", ["lottery.toml", "markov.toml"])
def test_the_written_format_is_that_of_version_2(name, tmp_path):
    games.save(games.load(FIXTURES / name), tmp_path / name)
    assert (tmp_path / name).read_text("utf-8") == (FIXTURES / name).read_text("utf-8")


def test_the_fixtures_mean_what_they_say():
    lottery, game = games.load(FIXTURES / "lottery.toml"), games.load(FIXTURES / "markov.toml")
    assert lottery.payoffs.tolist() == [[[1, 1]], [[1.5, 300.375]]]
    assert (game.start, [stage.noise for stage in game.stages]) == (1, [0.5, 0])
    assert (game.stages[0].payoff((0, 0)), game.stages[1].payoff((1, 0))) == ((1, 1), (3, 0.25))
    assert game.transitions[1].tolist() == [
        [[1, 0, 0], [0, 1, 0], [0, 0, 1]],
        [[0.25, 0, 0.75], [0, 1, 0], [1, 0, 0]],
    ]
    assert contents(games.load(FIXTURES / "by_hand.toml")) == contents(game)


def test_a_lottery_takes_catalog_games_and_lotteries_with_equal_chances(load):
    inner = "[[lottery.lottery]]\ncommon = [[4, 0], [0, 0]]\n"
    game = load(f'[[lottery]]\ngame = "stag_hunt"\n[[lottery]]\n{inner}{inner}', "toml")
    assert (game.payoff((0, 0)), game.action_names[0]) == ((4.5, 4.5), ("A", "B"))
    assert game._source.chances.tolist() == [0.5, 0.25, 0.25]


@pytest.mark.parametrize("extension", ["csv", "tsv", "nfg"])
@pytest.mark.parametrize(
    ("name", "what"), [("climbing_stochastic", "a lottery"), ("boutilier", "a Markov game")]
)
def test_other_formats_refuse_what_is_more_than_a_table(name, what, extension, tmp_path):
    path = tmp_path / f"game.{extension}"
    path.write_text("old")
    with pytest.raises(ValueError, match=f"cannot hold {what}; save it as TOML"):
        games.save(name, path)
    assert path.read_text() == "old"


FIRST = "[states.0]\ncommon = [[1, 2]]\nnext = { hell = 0.5, 0 = 0.5 }\n"
HELL = f"{FIRST}[states.hell]\n"
READY = f"{HELL}common = [[1, 2]]\n"
DRAW = "[[lottery]]\ncommon = [1]\n"
INNER = "[[states.hell.lottery]]\ncommon = [[1, 2]]\n"


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (f"{READY}next = 'hel'", "state 'hell': next: unknown state 'hel'; did you mean 'hell'"),
        (f"{READY}next = [[0, 2]]", "state 'hell': next[0][1]: unknown state '2'"),
        (f"{READY}next = [0, 1]", "one per profile in the shape (1, 2), not (2,)"),
        (f"{READY}next = [[0, 0], [0]]", "next[1] is [0], not a list of 2"),
        (f"{READY}next = [[0, {{ 0 = 0.5, end = 0.4 }}]]", "[0.5, 0.4] adds up to 0.9"),
        (f"{READY}next = {{ 0 = 1.5, end = -0.5 }}", "not -0.5"),
        (f"{READY}next = {{ 0 = true }}", 'written as 0.25 or "1/4", not True'),
        (f"{READY}next = {{}}", "adds up to 0"),
        (f"{READY}nxet = 0", "state 'hell': unknown key 'nxet'; did you mean 'next'"),
        (f"{READY}start = 0", "start cannot go in this section; move it above"),
        (f"{READY}noise = -1", "state 'hell': noise must be"),
        (f"{READY}action_names = [['A']]", "state 'hell': action_names must"),
        (f"{HELL}common = [[1, true]]", "state 'hell': common[0][1] is True"),
        (f"{HELL}game = 'boutilier'", "state 'hell': this is a Markov game"),
        (f"{HELL}game = 'chicken'\n[states.hell.arguments]\ncrash = 'x'", "crash must be"),
        (f"{HELL}{INNER}{INNER}next = 0", "state 'hell': game 1 of the lottery: next cannot go"),
        (f"{FIRST}[states.hell]", "state 'hell': it needs game"),
        (f"{FIRST}[states.2]", "call this one 1"),
        (f"{FIRST}[states.end]", '"end" ends the episode'),
        ("\n[[states]]", "as in [states.0]"),
        ("common = [1]\nstart = 0", "start cannot go with common"),
        ("common = [1]\nversion = 1", "version 1 has no common; write version = 2"),
        ("\n[lottery]", "in double brackets"),
        (f"{DRAW}chance = 1\n{DRAW}chance = '1/0'", "game 1 of the lottery: '1/0' divides by"),
        (f"{DRAW}{DRAW}noise = 1", "noise cannot go in this section"),
    ],
)
def test_a_fault_on_the_last_line_is_placed_there(fault, text, cause):
    message = fault(text, "toml")
    assert message.startswith(f"line {len(text.splitlines())}: ")
    assert cause in message


@pytest.mark.parametrize(
    ("text", "start"),
    [
        (READY, "line 4: state 'hell': next is missing"),
        (f"{HELL}common = [1]", "line 4: state 'hell': it has 1 players, and the first has 2"),
        (f"\nstart = 'end'\n{READY}next = 0", "line 2: unknown state 'end'"),
        (f"\nnoise = 1\n{READY}next = 0\nnoise = 2", "line 2: noise is given both"),
        (f"action_names = [['A']]\n{READY}", "line 2: state 0: action_names must"),
        (f"{DRAW}chance = 1\n{DRAW}", "line 4: game 1 of the lottery: chance is missing"),
        (f"\n{DRAW}chance = 0.5\n{DRAW}chance = 0.4", "line 2: chances must be 0 or more and add"),
        (f"{DRAW}[[lottery]]\ncommon = [1, 2]", "line 1: game 1 of the lottery has the action"),
        ("[states.0]\ngame = 'stag_hunt(players=99)'", "line 1: state 0: the game passes the"),
    ],
)
def test_a_fault_of_a_whole_section_is_placed_at_its_start(fault, text, start):
    assert fault(text, "toml").startswith(start)


def test_too_many_states_are_refused_before_their_chances_are_laid_out(fault):
    text = "".join(f"[states.{state}]\ncommon = [1, 2, 3]\nnext = 0\n" for state in range(4000))
    assert "with state 2794 the game passes the limit" in fault(text, "toml")
