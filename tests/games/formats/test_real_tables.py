"""Tables as people and their programs save them."""

import json
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from apla_marl import cli, games

TABLES = Path(__file__).with_name("tables")
HUNT = [[[5, 1], [3, 4]], [[5, 3], [1, 4]]]
ONE = [[4.0, -2.5, 0.0], [-1.0, 3.0, 1200.0]]
OTHER = [[1.0, 7.0, -3.0], [0.25, 2.0, 6.0]]
NAMES = (("up", "down"), ("left", "middle", "right"))
WRITERS = {
    "a.csv": pd.DataFrame.to_csv,
    "b.csv": lambda frame, path, **how: frame.to_csv(path, sep=";", decimal=",", **how),
    "c.tsv": lambda frame, path, **how: frame.to_csv(path, sep="\t", **how),
    "d.txt": lambda frame, path, **how: frame.to_csv(path, sep=" ", **how),
    "e.xlsx": pd.DataFrame.to_excel,
    "f.md": lambda frame, path, header=True, **how: frame.to_markdown(
        path, **how, **({} if header else {"headers": ()})
    ),
}
each_writer = pytest.mark.parametrize("name", WRITERS)
with_and_without = pytest.mark.parametrize(
    "how", [{"header": header, "index": index} for header in (1, 0) for index in (1, 0)], ids=str
)


@pytest.fixture
def written(tmp_path):
    def written(frame, name, **how):
        WRITERS[name](frame, tmp_path / name, **{key: bool(own) for key, own in how.items()})
        return tmp_path / name

    return written


def pairs(kind=float):
    cells = [
        list(zip(map(kind, a), map(kind, b), strict=True)) for a, b in zip(ONE, OTHER, strict=True)
    ]
    return pd.DataFrame(cells, *NAMES)


def profiles(names=NAMES):
    index = pd.MultiIndex.from_product(names, names=["row", "column"])
    return pd.DataFrame({"row payoff": np.ravel(ONE), "column payoff": np.ravel(OTHER)}, index)


@pytest.mark.parametrize(
    "name", ["textbook.csv", "no_corner.tsv", "markdown.csv", "pandas_index.csv"]
)
def test_the_stag_hunt_is_read_as_it_was_saved(name):
    game = games.load(TABLES / name)
    assert (game.payoffs.tolist(), game.action_names) == (HUNT, (("stag", "hare"),) * 2)


def test_a_space_parts_a_pair():
    assert games.load(TABLES / "space_pairs.csv").payoffs.tolist() == [
        [[3, 0], [2, 1]],
        [[3, 2], [0, 1]],
    ]


def test_two_ways_to_write_an_accent_are_one_action():
    game = games.load(TABLES / "two_unicode_forms.csv")
    assert game.action_names == (("café",), ("x", "y"))
    assert game.payoffs.tolist() == [[[1, 2]]] * 2


@pytest.mark.parametrize(
    ("name", "as_before", "matrix"),
    [
        ("decimal_commas.csv", (5, 5), [[5.5, -15, 0], [-15, 3.5, 3], [0, 0, 2.5]]),
        ("thousands.csv", (1, 200), [[1200, 2500], [3400, 1800]]),
        ("no_index.csv", (1,), HUNT[0]),
    ],
)
def test_a_file_with_two_readings_warns_until_one_is_chosen(name, as_before, matrix, capsys):
    with pytest.warns(UserWarning, match="read as .* may be one .*single=.*--single"):
        assert games.load(TABLES / name).payoff([0] * len(as_before)) == as_before
    game = games.make(TABLES / name, single="symmetric")
    assert game.payoffs.tolist() == [matrix, np.transpose(matrix).tolist()]
    with warnings.catch_warnings():
        warnings.simplefilter("default")
        assert cli.main(["analyze", str(TABLES / name)]) == 0
    assert capsys.readouterr().err.count("apla-marl: warning: ") == 1


@pytest.mark.parametrize("name", ["one_matrix.csv", "savetxt.txt"])
def test_one_matrix_is_called_so(name):
    with pytest.raises(ValueError, match=r"one matrix.*single=.*--single"):
        games.load(TABLES / name)


def test_one_matrix_is_read_with_or_without_names():
    game, known = (
        games.load(TABLES / "one_matrix.csv", single="zero_sum"),
        games.make("rock_paper_scissors"),
    )
    assert game.payoffs.tobytes() == known.payoffs.tobytes()
    assert game.action_names == known.action_names
    game = games.load(TABLES / "savetxt.txt", single="common")
    assert game.payoffs.tolist() == [[[1, -2, 0], [-1, 3, 0.5]]] * 2
    assert game.action_names == (("0", "1"), ("0", "1", "2"))


def test_the_commands_take_single(capsys):
    given = [str(TABLES / "no_index.csv"), "--single", "symmetric", "--json"]
    assert cli.main(["analyze", *given]) == 0
    assert json.loads(capsys.readouterr().out)["payoffs"] == HUNT
    assert cli.main(["run", *given, "--rounds", "10", "--engine", "python"]) == 0
    assert json.loads(capsys.readouterr().out)["action_names"] == [["stag", "hare"]] * 2
    assert cli.main(["stability", given[0], "--single", "zerosum"]) == 2
    assert "did you mean 'zero_sum'" in capsys.readouterr().err
    assert cli.main(["stability", *given, "--samples", "1e12"]) == 2
    assert "1,000,000,000" in capsys.readouterr().err


def test_swapped_payoffs_are_refused_by_the_columns_names():
    with pytest.raises(ValueError, match=r"'Payoff Col' .* 'Row', and 'Payoff Row' .* 'Column'"):
        games.load(TABLES / "swapped_payoffs.csv")


@pytest.mark.parametrize("header", ["Alice,Bob,u_B,u_A", "row,col,payColumn,payRow"])
def test_payoff_columns_that_name_the_players_in_another_order_are_refused(load, fault, header):
    start, first, second = header.rsplit(",", 2)
    assert "same order" in fault(f"{header}\nU,L,1,2\n")
    assert load(f"{start},{second},{first}\nU,L,1,2\n").payoff((0, 0)) == (1, 2)


@pytest.mark.parametrize("header", ["Row,Column,Payoff2,Payoff1", "a1,a2,u_col,u_row", "a,b,u1,u0"])
def test_payoff_columns_that_only_hint_at_another_order_get_a_warning(load, header):
    start, first, second = header.rsplit(",", 2)
    with pytest.warns(UserWarning, match=f"by position.*'{first}' .* '{second}'"):
        assert load(f"{header}\nU,L,1,2\n").payoff((0, 0)) == (1, 2)
    assert load(f"{start},{second},{first}\nU,L,1,2\n").payoff((0, 0)) == (1, 2)


@each_writer
@with_and_without
def test_one_matrix_from_pandas(written, name, how):
    path = written(pd.DataFrame(ONE, *NAMES), name, **how)
    game = games.load(path, single="zero_sum")
    assert game.payoffs[0].tolist() == (-game.payoffs[1]).tolist() == ONE
    assert game.action_names == (
        NAMES[0] if how["index"] else ("0", "1"),
        NAMES[1] if how["header"] else ("0", "1", "2"),
    )


@each_writer
@with_and_without
@pytest.mark.parametrize("kind", [float, np.float64])
def test_pairs_from_pandas(written, name, how, kind):
    frame = pairs(kind).astype(str) if kind is float else pairs(kind)
    assert games.load(written(frame, name, **how)).payoffs.tolist() == [ONE, OTHER]


@pytest.mark.parametrize("name", sorted(WRITERS.keys() - {"d.txt"}))
@pytest.mark.parametrize("names", [None, ["who", "what"]])
@pytest.mark.parametrize("single", [None, "common"])
def test_a_matrix_from_pandas_with_the_players_as_outer_levels(written, name, names, single):
    frame = pd.DataFrame(ONE, *NAMES) if single else pairs().astype(str)
    frame.index = pd.MultiIndex.from_product([["Player 1"], NAMES[0]], names=names)
    frame.columns = pd.MultiIndex.from_product([["Player 2"], NAMES[1]], names=names)
    game = games.load(written(frame, name), single=single)
    assert game.payoffs.tolist() == [ONE, ONE if single else OTHER]
    assert game.action_names == NAMES or name.endswith(".md")  # There the names are tuples.


@each_writer
@with_and_without
def test_a_list_from_pandas(written, name, how):
    game = games.load(written(profiles().reset_index(), name, **how))
    assert (game.payoffs.tolist(), game.action_names) == ([ONE, OTHER], NAMES)


@each_writer
@pytest.mark.parametrize("names", [NAMES, (("0", "1"), ("0", "1", "2"))])
@pytest.mark.parametrize("shape", ["named", "unnamed", "numbered"])
@pytest.mark.parametrize("single", [None, "common"])
def test_a_list_from_pandas_with_its_actions_in_the_index(written, name, names, shape, single):
    frame = profiles(names).iloc[:, : 1 if single else 2]
    frame = {"unnamed": frame.rename_axis([None, None]), "numbered": frame.reset_index()}.get(
        shape, frame
    )
    if (name, shape) == ("d.txt", "unnamed"):  # Spaces cannot show two empty cells.
        frame = frame.rename_axis(["a", "b"])
    game = games.load(written(frame, name), single=single)
    assert (game.payoffs.tolist(), game.action_names) == ([ONE, ONE if single else OTHER], names)


def test_numbers_that_make_a_full_list_are_read_as_one_with_a_warning(load):
    with pytest.warns(UserWarning, match="read as a list for 2 player.* may be one matrix"):
        assert load("0 0 5\n0 1 1\n1 0 3\n1 1 4\n", "txt", "symmetric").payoffs.tolist() == HUNT


@pytest.mark.parametrize("start", ["", "# row player payoffs\n", "a b c\n"])
def test_a_matrix_of_few_values_is_not_taken_for_a_list(load, start):
    game = load(f"{start}1 0 0\n1 0 1\n1 1 1\n0 0 0\n", "txt", "common")
    assert game.payoffs[0].tolist() == [[1, 0, 0], [1, 0, 1], [1, 1, 1], [0, 0, 0]]


def test_a_row_of_totals_gets_a_warning(load):
    with pytest.warns(UserWarning, match="'Total' was read as an action"):
        assert load(",a,b\na,5,1\nb,3,4\nTotal,8,5", single="common").action_counts == (3, 2)


def test_a_list_with_one_payoff_is_for_any_number_of_players(load, fault):
    text = "a,b,c,u\n" + "".join(
        f"A{a},B{b},C{c},{4 * a + 2 * b + c}\n" for a, b, c in np.ndindex(2, 2, 2)
    )
    assert (
        load(text, single="common").payoffs.tolist() == [np.arange(8).reshape(2, 2, 2).tolist()] * 3
    )
    assert "single=" in fault(text)


@each_writer
@with_and_without
def test_the_numbers_that_pandas_has_for_names_are_never_guessed_silently(written, name, how):
    matrix = [[5, -1, 2], [3, 4, 0], [-2, 8, 1]]
    path = written(pd.DataFrame(matrix), name, **how)
    assert games.load(path, single="symmetric").payoffs[0].tolist() == matrix
    if how["header"] == how["index"] or (how["header"] and name.endswith(".md")):
        game = games.load(path, single="common")
    else:
        with pytest.warns(UserWarning, match=r"\(0, 1, 2\) .* names, for a 3 x 3 .* payoffs, for"):
            game = games.load(path, single="common")
    assert game.payoffs[0].tolist() == matrix


@pytest.mark.parametrize(
    ("text", "matrix"),
    [
        ("1,2,3\n4,5,6\n7,8,9", [[1, 2, 3], [4, 5, 6], [7, 8, 9]]),
        ("0,1,2\n5,1,3", [[0, 1, 2], [5, 1, 3]]),
        ("2,4,6\n1,1,1\n0,0,0\n1,1,1", [[2, 4, 6], [1, 1, 1], [0, 0, 0], [1, 1, 1]]),
        ("row,10,20\na,5,1\nb,3,4", HUNT[0]),
        ('"1" 5 1\n"2" 3 4', HUNT[0]),
        (
            "price,a,b,c\n10,1,1,1\n20,2,2,2\n40,3,3,3",
            [[10, 1, 1, 1], [20, 2, 2, 2], [40, 3, 3, 3]],
        ),
    ],
)
def test_other_numbers_that_may_be_names_get_a_warning(load, text, matrix):
    with pytest.warns(UserWarning, match="was read as .* but may hold .* empty corner"):
        assert load(text, single="common").payoffs[0].tolist() == matrix


@pytest.mark.parametrize("delimiter", [" ", ",", ", ", "\t", ";", "|", ":", " & ", "   "])
@pytest.mark.parametrize(
    "header", ["", "payoffs", "# a game\nof the row player, in euros", "names"]
)
@pytest.mark.parametrize("fmt", ["%.18e", "%g", "%8.2f"])
def test_numpy_savetxt(tmp_path, delimiter, header, fmt):
    text = delimiter.join(NAMES[1]) if header == "names" else header
    np.savetxt(tmp_path / "a.txt", ONE, fmt, delimiter, header=text, footer=header and "1 2 3")
    game = games.load(tmp_path / "a.txt", single="common")
    assert game.payoffs[0].tolist() == ONE
    assert game.action_names[1] == (NAMES[1] if header == "names" else ("0", "1", "2"))


@pytest.mark.parametrize(
    "text",
    [
        '"","V1","V2"\n"1",5,1\n"2",3,4\n',
        '"";"V1";"V2"\n"1";5,0;1\n"2";3;4\n',
        '"V1" "V2"\n"1" 5 1\n"2" 3 4\n',
        '"10" "20"\n"5" 5 1\n"7" 3 4\n',
        '"big game" "small game"\n"big game" 5 1\n"small game" 3 4\n',
        "stag hare\nstag 5 1\nhare 3 4\n",
        '"V1" "V2"\n5 1\n3 4\n',
        '"a" "b" "Freq"\n"1" "s" "s" 5\n"2" "h" "s" 3\n"3" "s" "h" 1\n"4" "h" "h" 4\n',
        "effort,10,20\n10,5,1\n20,3,4\n",
        ",hare,stag\nstag,1,5\nhare,4,3\n",
        "My game\n5,1\n3,4\n",
    ],
)
def test_one_matrix_from_r_and_by_hand(load, text):
    assert load(text, "txt", "symmetric").payoffs.tolist() == HUNT


@pytest.mark.parametrize(
    ("row", "payoffs"),
    [
        ('a,"1,200",500', [1200, 500]),
        ('a,"1,200.50","-2,000,000"', [1200.5, -2e6]),
        ('a,"1,200","0,5"', [1.2, 0.5]),
        ("a;1.200,50;2.500", [1200.5, 2500]),
        ("a;1 200;0,5", [1200, 0.5]),
        ("a\t1,200\t2,500,000", [1200, 2.5e6]),
    ],
)
def test_one_matrix_may_group_thousands(load, row, payoffs):
    assert load(f"{row[1]}x{row[1]}y\n{row}", single="common").payoffs[0].tolist() == [payoffs]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("\tx\ty\na\t1,200\t500", "ambiguous"),
        ("5,1,2\n3,x,4\n1,1,1", "'x' is not a number"),
        ("5,l\n3,4", "'l' is not a number"),
        ("nan 1\n3 4", "'nan' is not a number"),
        ("5,1\n3,4,2\n1,1,7", "has 3 cell(s)"),
        ("a,5,1\nb,3,4,2\nc,1,1,7", "has 4 cell(s)"),
        ("5,\n3,4\n1,2", "has 2 cell(s)"),
        ("5,1,\n3,4,2\n1,2,7", "has 3 cell(s)"),
        (",a,b,note\na,5,1,good\nb,3,4,bad", "'good' is not a number"),
        ("5,1,2\n3,,4", "column 2 is empty"),
        (',L,R\nU,"(5, 1)","(1, 3)"', "holds 2 payoffs"),
        ("a,b,u,v\nU,L,5,1\nU,R,1,3", "leave out single"),
        ("|a|b|\n|-|-|\n|5|1|\n\n|a|b|\n|-|-|\n|3|4|", "a second table"),
    ],
)
def test_a_fault_in_one_matrix_is_not_taken_for_a_name_or_a_title(fault, text, cause):
    assert cause in fault(text, single="common")


def test_single_is_refused_where_the_format_has_all_payoffs(load):
    with pytest.raises(ValueError, match="leave out single"):
        load('game = "climbing"', "toml", "common")
