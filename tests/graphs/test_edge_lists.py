import networkx as nx
import numpy as np
import pandas as pd
import pytest

from apla_marl import games

EDGES = [(0, 1, 2.0), (0, 2, 0.5), (1, 2, 1.0), (2, 3, 3.0)]
GRAPH = nx.Graph([(a, b, {"weight": w}) for a, b, w in EDGES])
FRAME = nx.to_pandas_edgelist(GRAPH)
PLAIN = [own[:2] for own in EDGES]


def payoffs(graph):
    return games.on_graph("stag_hunt", graph).payoffs


@pytest.fixture
def file(tmp_path):
    def write(text, encoding="utf-8"):
        (tmp_path / "edges.csv").write_bytes(text.encode(encoding))
        return tmp_path / "edges.csv"

    return write


@pytest.mark.parametrize(
    ("name", "write"),
    [
        ("a.edgelist", lambda path: nx.write_edgelist(GRAPH, path)),
        ("a.csv", lambda path: nx.write_edgelist(GRAPH, path, delimiter=",")),
        ("a.txt", lambda path: nx.write_weighted_edgelist(GRAPH, path)),
        ("a.txt", lambda path: np.savetxt(path, EDGES, header="from to weight")),
        ("a.csv", FRAME.to_csv),
        ("a.csv", lambda path: FRAME.to_csv(path, sep=";", decimal=",", index=False)),
        ("a.tsv", lambda path: FRAME.iloc[:, ::-1].to_csv(path, sep="\t", encoding="utf-16")),
        ("a.csv", lambda path: FRAME.to_csv(path, header=False, index=False)),
        ("a.xlsx", lambda path: FRAME.to_excel(path, startrow=2, startcol=1, index=False)),
    ],
)
def test_what_programs_write_is_read(name, write, tmp_path):
    write(tmp_path / name)
    assert np.array_equal(payoffs(str(tmp_path / name)), payoffs(EDGES))


@pytest.mark.parametrize(
    "text",
    [
        "0 1\n0\t2\n\n1  2\n2 3",
        "% comment\n# another\n3,4\r\n1,2\r\n,\r\n1,3\r\n2,3\r\n2,1\r\n",
        "#--\n#\n#source,target\n0,1\n0,2\n# 0,3\n1,2\n2,3\n",
        "#friends\n0 1\n0 2\n1 2\n2 3\n",
        "10|20\n10|300\n20|300\n300|4000\n",
        "My graph\nleft,right\n0,1\n0,2\n1,2\n2,3\n",
        "Friends in 2020\n\nSOURCE;TARGET\nZoë;Al B\nZoë;Cy\nAl B;Cy\nCy;Di\n",
        "u v\nu w\nv w\nw x\n",
        "u,v\nz,b\nz,a\nb,a\na,c\n",
        "(0, 0) (0, 1) {}\n(0, 0) (1, 0) {}\n(0, 1) (1, 0) {}\n(1, 0) (1, 1) {}\n",
    ],
)
def test_numbers_rise_and_names_keep_their_order(text, file):
    assert np.array_equal(payoffs(file(text, "utf-8-sig")), payoffs(PLAIN))


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "line 1: the file is empty"),
        ("0\n1\n", "found no edges"),
        ("source,target\n", "no edges"),
        ("0,1\n1,1\n", "line 2: the edge from 1 to 1 is a self-loop"),
        ("0,1,2\n1,2,1\n1,0,3\n", "line 3: .* two weights"),
        ("0,1,2\n1,2,-1\n", "line 2: .* weight -1"),
        ("0,1,2\n1,2,x\n2,3,1\n", "line 2: the weight 'x'"),
        ("0,1\n1,2,5\n2,3\n3,4\n", "line 2: the edges have two nodes, unlike"),
        ("0,1\n1\n2,3\n3,4\n", "line 2: the edges have two nodes, unlike"),
        ("0,1\n1,2x\n2,3\n", "line 2: .*'2x' is none"),
        ("O,1\n1,2\n2,3\n", "line 1: this may be a header or an edge"),
        ("#DIV/0!,1\n1,2\n2,3\n", "line 1: this may be a header or an edge"),
        ("0,1\n#N/A,2\n2,3\n", "line 2: .*'#N/A' is none"),
        ("0,1\n1,2.5\n", "line 2: .*'2.5' is none"),
        ("left,right\nal,bo\nbo,cy\n", "line 1: this may be a header or an edge"),
        ("a,b,year\n0,1,1999\n1,2,2004\n", "line 1: is 'year' a weight"),
        ("source,target\nal,bo\nsource,target\nbo,cy\n", "line 3: this is a second header"),
        ("0,1,0,1\n1,0,1,0\n0,1,0,1\n1,0,1,0\n", "a row has 4 cell"),
        ("0;1;1.000\n1;2;2\n", "line 1: '1.000' is ambiguous"),
        ("0 1 {'weight': print(1)}\n", "line 1: cannot read a weight"),
        ("%%MatrixMarket matrix coordinate\n3 3 2\n", "mmread"),
    ],
)
def test_a_bad_list_is_refused_with_its_line(text, cause, file):
    with pytest.raises(ValueError, match=f"edges.csv.*{cause}"):
        payoffs(file(text))


def test_what_may_have_been_meant_otherwise_is_warned_of(file):
    frame = pd.DataFrame(EDGES, columns=["Source", "Target", "km"])
    with pytest.warns(UserWarning, match="'km' is not read"):
        assert np.array_equal(payoffs(file(frame.to_csv())), payoffs(PLAIN))
    with pytest.warns(UserWarning, match="line 2: 'Al' and 'al' were read as two nodes"):
        assert len(payoffs(file("Al,Bo\nBo,al\n"))) == 3
    with pytest.warns(UserWarning, match="line 2: '#art' was read as a node"):
        assert len(payoffs(file("al,bo\n#art,al\n"))) == 3


def test_a_toml_file_finds_its_edges_beside_itself(file, tmp_path):
    file(FRAME.to_csv())
    path = tmp_path / "a.toml"
    path.write_text('game = "on_graph"\n[arguments]\ngame = "stag_hunt"\ngraph = "edges.csv"\n')
    assert np.array_equal(games.load(path).payoffs, payoffs(EDGES))
    file("0,0\n")
    with pytest.raises(ValueError, match=r"a.toml, line 4: .*edges.csv, line 1: .*self-loop"):
        games.load(path)


def test_a_spec_may_name_files(file, tmp_path, monkeypatch):
    monkeypatch.chdir(file(FRAME.to_csv()).parent)
    games.save("stag_hunt", "hunt.toml")
    game = games.make("on_graph(game=hunt.toml, graph=edges.csv)")
    assert np.array_equal(game.payoffs, payoffs(EDGES))
