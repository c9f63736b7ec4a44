import csv
import io
import itertools
import random

import pytest

from apla_marl.games import _limits

CELLS = [[[5, 1.5], [-1, 3]], [[3, 1], [4, 2]]]
LIST = "a,b,u,v\nU,L,5,1.5\nU,R,-1,3\nD,L,3,1\nD,R,4,2\n"
MATRIX = ',L,R\nU,"5,1.5","-1,3"\nD,"3,1","4,2"\n'


def cells(game):
    return game.payoffs.transpose(1, 2, 0).tolist()


@pytest.mark.parametrize(
    "text",
    [
        MATRIX,
        "Row/Column" + MATRIX,
        "My game\n\n" + MATRIX,
        "My game, 2 players, second try\n" + MATRIX,
        "Hunt, or not, with me, today, please\n" + LIST,
        "My game; second try\n,,\n,,Player 2\n" + MATRIX,
        "My game, second try\n" + MATRIX.replace("\n", ",,\n"),
        "My game\n" + "".join(f",,{row}\n" for row in MATRIX.splitlines()),
        ' , L , R\n U , " 5 , 1.5 " , "-1,3"\nD\u00a0,"3,1","4,2" \n',
        ",L,R\nU,(5, 1.5),(-1, 3)\nD,[3,1],(4; 2)\n",
        ",L,R\nU,(5; 1,5),(-1,0; 3,0)\nD,(3; 1),(4; 2)\n",
        ",L,R\nU,5; 3/2,-1; 3\nD,3; 1,4; 2\n",
        ";L;R\nU;5,1.5;-1,3\nD;3,1;4,2\n",
        'sep=;\n;L;R\nU;"5; 1,5";(-1; 3)\nD;(3, 1);"4;2"\n',
        "x\tL\tR\nU\t5; 1,5\t-1; 3\nD\t3; 1\t4; 2\n",
        MATRIX.removeprefix(","),
        ",L,R\nU,5 1.5,-1 3\nD,[3 1],[4. 2.]\n",
        "L R\nU (5, 1.5) (-1, 3)\nD 3,1  4,2\n",
        ",,Ann,Ann\n,,L,R\nwho,what\nBo,U,(5, 1.5),(-1, 3)\nBo,D,(3, 1),(4, 2)\n",
        "My game\n\nx | L | R\n-|-|-\n**U** | $5, 1.5$ | -1, 3\nD | 3,1 | `4,2`\n\nThe end, 1\n",
        LIST.removeprefix("a,b,u,v\n"),
        LIST,
        "My game\nversion,2\n" + LIST,
        LIST.replace(",", ";"),
        LIST.replace(",", ";").replace(".", ","),
        LIST.replace(",", "\t").replace(".", ","),
        LIST.replace(",", " | "),
        LIST.replace("1.5", '"1,5"'),
        "a,b,u,v\nU,L,5,1.5\nD,R,4,2\nD,L,3,1\nU,R,-1,3\n",
    ],
)
@pytest.mark.parametrize("extension", ["csv", "tsv"])
def test_the_ways_people_type_a_game_read_alike(load, text, extension):
    game = load(text, extension)
    assert cells(game) == CELLS
    assert game.action_names == (("U", "D"), ("L", "R"))


def test_a_list_keeps_actions_in_order_of_first_appearance(load):
    game = load("a,b,c,u,v,w\n2,x,q,1,2,3\n10,x,q,4,5,6\n2,x,p,7,8,9\n10,x,p,0,0,0\n")
    assert game.action_names == (("2", "10"), ("x",), ("q", "p"))
    assert game.payoff((0, 0, 1)) == (7, 8, 9)


def test_a_matrix_as_wide_as_a_list_is_told_by_its_pairs(load):
    with pytest.warns(UserWarning, match="decimal comma"):
        game = load("x;1;2;3\nU;5,1;1,3;2,2\nD;3,1;4,4;0,0\n")
    assert cells(game)[0] == [[5, 1], [1, 3], [2, 2]]


def test_a_list_whose_cells_all_look_like_pairs_is_told_by_its_repeats(load):
    game = load("p;q;u;v\n0,5;0,5;1,5;2,5\n0,5;1,5;3,5;4,5\n")
    assert cells(game) == [[[1.5, 2.5], [3.5, 4.5]]]


def test_an_apostrophe_that_guards_nothing_is_part_of_the_name(load):
    assert load("a,u\n'tis,1\n'A',2\nA',3\n'=1,4\n").action_names == (("'tis", "'A'", "A'", "=1"),)


@pytest.mark.parametrize(
    ("text", "payoffs"),
    [
        ("a,u\nA,1.234\nB,5", [1.234, 5]),
        ("a;u\nA;1,234\nB;5", [1.234, 5]),
        ("a;u\nA;1.234\nB;0.125", [1.234, 0.125]),
        ("a\tu\nA\t1,234\nB\t2,5\nC\t1", [1.234, 2.5, 1]),
        ("a;u\nA;1,5E-3\nB;-1/4", [0.0015, -0.25]),
    ],
)
def test_the_rest_of_the_file_settles_the_decimal_mark(load, text, payoffs):
    assert load(text).payoffs.tolist() == [payoffs]


@pytest.mark.parametrize(
    ("text", "line"),
    [
        (',L\nU,"1,234,5"', 2),
        (',L\nU,"1,5, 2"', 2),
        (',L\nU,"1,000"', 2),
        (';L;R\nU;"1,5; 2";"1;1"\nD;"1;1";2,5', 3),
        (";L\nU;1.234,5", 2),
        ("a;u\nA;1.234\nB;2,5", 2),
        ("a;u\nA;2,5\nB;-1.234", 3),
        ("a;u\nA;1.234\nB;500", 2),
        ("a;u\nA;1,234\nB;2.5", 2),
        ("a;u\nA;1.5\nB;2,5", 3),
        ('a,u\nA,"1,234"\nB,500', 2),
        ("a\tu\nA\t1,234\nB\t500", 2),
        ("a;u\nA;1\nB;1.234,5", 3),
        ("a;u\nA;1\nB;1 234", 3),
        ("a;u\nA;1,5\nB;2,5", 1),
        ("Row, Column\tL\nU\t1,2", 1),
    ],
)
def test_what_could_mean_two_things_is_refused(fault, text, line):
    message = fault(text)
    assert message.startswith(f"line {line}: ")
    assert "ambiguous" in message


@pytest.mark.parametrize(
    ("text", "line", "cause"),
    [
        (LIST.replace("U,R,-1,3\n", ""), 4, "1 profile(s) missing, first (U, R)"),
        (LIST.replace("D,R,4,2\n", ""), 4, "missing, first (D, R)"),
        (LIST + "\nU,R,-1,3\n", 7, "(U, R) is repeated (first on line 3)"),
        (LIST.replace("D,L", "U,L"), 4, "(U, L) is repeated (first on line 2)"),
        (LIST.replace("-1", ""), 3, "column 3 is empty"),
        (LIST.replace("D,L", ",L"), 4, "column 1 is empty"),
        (LIST.replace("1.5", ""), 2, "empty or missing"),
        (LIST.replace("1.5", "1,5"), 2, "has 5 cell(s), the header on line 1 has 4"),
        (LIST.replace("1.5", "n/a"), 2, "'n/a' is not a number"),
        (LIST.replace("1.5", "inf"), 2, "'inf' is not a number"),
        (LIST.replace("1.5", "50%"), 2, "'50%' is not a number"),
        (LIST + "Total\n", 6, "has 1 cell(s)"),
        (LIST.replace("a,b,u,v", "row,col,col payoff,row payoff"), 1, "in the same order"),
        (LIST.replace("a,b,u,v", "a1,a2,u2,u1"), 1, "in the same order"),
        ("a,b,u\nU,L,1\n", 1, "has 3 columns"),
        ("A,1\nB,2\n", 2, "this is one matrix"),
        (MATRIX.replace('"', ""), 2, "put quotes around"),
        (MATRIX.replace("D", "U"), 3, "'U' is repeated (first on line 2)"),
        (MATRIX.replace("R", "L"), 1, "'L' is repeated"),
        (MATRIX.replace("L", ""), 1, "column 2 is empty"),
        (MATRIX.replace("3,1", ""), 3, "column 2 is empty"),
        (MATRIX.replace("3,1", "3"), 3, "must hold 2 payoffs"),
        (MATRIX.replace("3,1", "3,"), 3, "must hold 2 payoffs"),
        (MATRIX.replace("3,1", "3;1;2"), 3, "must hold 2 payoffs"),
        (MATRIX.replace("5,1.5", "5,x"), 2, "'x' is not a number"),
        (MATRIX.removesuffix('"\n'), 3, "never closed"),
        (',"L\n1"\nU,"1,2"\nD,x\n', 4, "must hold 2 payoffs"),
        (',X\nY,"1,1"\n\n' + MATRIX, 4, "has 3 cell(s)"),
        (",L,R\n", 1, "found no table"),
        ("just words\n", 1, "found no table"),
    ],
)
def test_a_fault_is_given_with_its_line_and_cause(fault, text, line, cause):
    message = fault(text)
    assert message.startswith(f"line {line}: ")
    assert cause in message


def test_a_fault_far_down_a_long_list_is_found(fault):
    rows = "".join(f"{a},{b},1,2\n" for a in range(30) for b in range(30))
    assert fault(f"a,b,u,v\n{rows}3,4,1,2\n").startswith("line 902: the profile (3, 4) is repeated")


def test_a_matrix_is_refused_at_the_row_that_passes_the_limit(fault, monkeypatch):
    monkeypatch.setattr(_limits, "MAX_PAYOFFS", 6)
    assert fault(MATRIX).startswith("line 3: a table for these 2 players")


def typed_at_random(rng):
    """A random game in a random dialect: its text, and its payoffs by profile."""
    as_matrix, mark = rng.random() < 0.5, rng.choice(".,")
    counts = [rng.randint(1, 4) for _ in range(2 if as_matrix else rng.randint(1, 3))]
    names = rng.choice(["ABCD", "1234", [f"{whole}{mark}5" for whole in range(4)]])
    values = rng.choice([[0, 1, 5], [0.5, 1.5, 2.25], [-3, 0.5, 12, 1.125, 1200]])
    game = {p: tuple(rng.choices(values, k=len(p))) for p in itertools.product(*map(range, counts))}
    spelt = {p: [str(u).replace(".", mark) for u in payoffs] for p, payoffs in game.items()}
    if as_matrix:
        pair = rng.choice(["{}; {}", "({};{})"] + ["{},{}", "({}, {})"] * (mark == "."))
        rows = [[rng.choice(["", "", "Row, Column"]), *names[: counts[1]]]]
        for a in range(counts[0]):
            rows.append([names[a], *(pair.format(*spelt[a, b]) for b in range(counts[1]))])
    else:
        rows = [[f"{kind} {i}" for kind in ("action", "payoff") for i in range(len(counts))]]
        rows += [[*(names[a] for a in p), *spelt[p]] for p in game]
    text = io.StringIO()
    text.write(rng.choice(["", "", "My game\n"]))
    csv.writer(text, delimiter=rng.choice(",;\t")).writerows(rows)
    return text.getvalue(), game


@pytest.mark.filterwarnings("ignore:.*was read as:UserWarning")
def test_a_table_in_any_dialect_is_read_right_or_refused(load):
    rng, refused = random.Random(0), 0
    for _ in range(1500):
        text, payoffs = typed_at_random(rng)
        try:
            game = load(text)
        except ValueError:
            refused += 1
            continue
        profiles = itertools.product(*map(range, game.action_counts))
        assert {profile: game.payoff(profile) for profile in profiles} == payoffs, text
    assert refused < 150
