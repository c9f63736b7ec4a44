import contextlib
import random
import re
import tracemalloc
from pathlib import Path

import pytest

from apla_marl import games

FIXTURES = Path(__file__).with_name("version_1")
SAMPLES = sorted(path for path in FIXTURES.iterdir() if path.stem != "catalog")
PAYOFFS = [[[5, -2.5, 0], [3, 4, 1.5]], [[1, 3, 1200], [0.25, -4, 2]]]
NAMES = (("up", "down"), ("left", "middle", "café"))
RESAVED = {
    "as it is": str.encode,
    "utf-8 with a mark": lambda text: text.encode("utf-8-sig"),
    "utf-16": lambda text: text.encode("utf-16"),
    "utf-16 without a mark": lambda text: text.encode("utf-16-be"),
    "windows-1252": lambda text: text.encode("cp1252"),
    "crlf": lambda text: text.replace("\n", "\r\n").encode(),
    "cr": lambda text: text.replace("\n", "\r").encode(),
    "no last line end": lambda text: text.rstrip().encode(),
    "empty rows": lambda text: ("\n" + text.replace("\n", "\n \n")).encode(),
    "stray spaces": lambda text: text.replace("\n", " \n ").encode(),
    "no-break spaces": lambda text: text.replace(" ", "\u00a0").encode(),
    "typographic minus": lambda text: text.replace("-", "\u2212").encode(),
    "dash in windows-1252": lambda text: text.replace("-", "\u2013").encode("cp1252"),
}
by_name = pytest.mark.parametrize("sample", SAMPLES, ids=lambda path: path.name)


@by_name
@pytest.mark.parametrize("way", RESAVED)
def test_a_version_1_file_reads_the_same_however_it_was_saved(sample, way, tmp_path):
    path = tmp_path / sample.name.upper()
    path.write_bytes(RESAVED[way](sample.read_text("utf-8")))
    is_code_page = "1252" in way and not path.read_bytes().isascii()
    with pytest.warns(UserWarning, match="1252") if is_code_page else contextlib.nullcontext():
        game = games.load(path)
    assert game.payoffs.tolist() == PAYOFFS
    assert game.action_names == NAMES
    assert game.noise == 0


def test_a_game_is_named_by_its_file_or_else_by_the_stem():
    named = {path.name: games.load(path).name for path in SAMPLES}
    assert named["payoffs.nfg"] == named["payoffs.toml"] == "sample"
    assert (named["cells.toml"], named["list.csv"]) == ("cells", "list")


def test_a_path_serves_wherever_a_game_is_asked_for():
    assert games.make(str(FIXTURES / "list.csv"), noise=2).noise == 2
    assert games.analyze(FIXTURES / "payoffs.nfg").pure_nash == [(1, 2)]


@pytest.mark.parametrize("extension", ["csv", "tsv", "nfg", "toml"])
def test_an_empty_file_is_called_empty(fault, extension):
    assert fault(" \n\n", extension) == "line 1: the file is empty"


def test_an_unknown_extension_gets_the_list_of_known_ones(tmp_path):
    with pytest.raises(ValueError, match=r"game\.ods: .* \.csv, .*\.xlsx, \.nfg or \.toml"):
        games.load(tmp_path / "game.ods")


def test_a_path_must_be_a_path():
    with pytest.raises(ValueError, match="path must be"):
        games.load(3)


def mutated(content, rng):
    inserts = [*(bytes([b]) for b in b"\"'{}[](),;.\t\n\r\\/-e09 \0\xff#="), b"1e999", b"9" * 30]
    for _ in range(rng.randint(1, 4)):
        start = rng.randrange(len(content) + 1)
        end = start + rng.choice([0, 1, 1, 3, 25, 500])
        piece = rng.choice([b"", rng.choice(inserts), rng.choice(inserts), content[start:end] * 2])
        content = content[:start] + piece + content[end:]
    return content


@by_name
@pytest.mark.filterwarnings("ignore:.*, line [0-9]+. :UserWarning")
def test_a_damaged_file_gives_a_game_or_one_line_with_its_place(sample, tmp_path):
    rng, path, messages = random.Random(sample.name), tmp_path / sample.name, []
    for _ in range(300):
        path.write_bytes(mutated(sample.read_bytes(), rng))
        try:
            games.load(path)
        except ValueError as error:
            messages.append(str(error))
    assert 150 < len(messages) < 300
    form = re.compile(re.escape(str(path)) + r", line [1-9]\d*: .{10,400}")
    assert [message for message in messages if not form.fullmatch(message)] == []


@pytest.mark.parametrize(
    ("extension", "start", "unit"),
    [
        ("nfg", 'NFG 1 R "', '\\"'),
        ("nfg", 'NFG 1 R "" {"a"} {1} ', "9"),
        ("nfg", 'NFG 1 R "" {"a"} {1} 1/', "9"),
        ("nfg", 'NFG 1 R "" {"a"} {1} 1e', "9"),
        ("nfg", 'NFG 1 R "" {"a"} {', "9"),
        ("nfg", 'NFG 1 R "" {', '"" '),
        ("csv", ',A\nA,"', "1"),
        ("csv", ",A\nA,", "(,"),
        ("csv", "", " "),
        ("toml", "payoffs = ", "["),
        ("toml", "payoffs = ", "9"),
        ("toml", "", "a."),
        ("toml", "name = ", '"\\'),
    ],
)
def test_a_long_run_of_one_thing_gets_a_short_message(load, extension, start, unit):
    with pytest.raises(ValueError, match=r"^.{10,500}$"):
        load(f"{start}{unit * 100_000}x", extension)


@pytest.mark.parametrize(
    ("extension", "text", "cause"),
    [
        ("nfg", 'NFG 1 R "" { "a" "b" } { 100000 100000 } 1', "limit is 2**25"),
        ("nfg", 'NFG 1 R "" { "a" } { 99999999999 } 1', "number of actions"),
        ("nfg", 'NFG 1 R "" { "a" "b" } { 4096 4096 } 1', "needs 33,554,432 payoffs"),
        ("nfg", 'NFG 1 R "" { "a" "b" } { 4096 4096 } { } 0', "the end of the file"),
        (
            "csv",
            "".join(f"{c}," * 30 + f"{p}," * 30 + "\n" for c, p in ["ab", "x1", "y1"]),
            "2**25",
        ),
        ("toml", 'game = "random(players=9, actions=99)"', "limit is 2**25"),
    ],
)
def test_a_small_file_cannot_claim_much_memory(fault, extension, text, cause):
    tracemalloc.start()
    try:
        assert cause in fault(text, extension)
        assert tracemalloc.get_traced_memory()[1] < 2**22
    finally:
        tracemalloc.stop()
