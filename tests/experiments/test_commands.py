import json
from pathlib import Path

import pytest

from apla_marl import compare, summarize, sweep
from apla_marl.cli import main

OPTIONS = ["--rounds", "2e2", "--runs", "3", "--seed", "1"]
pytestmark = pytest.mark.filterwarnings("ignore:cells differ in what was adapted")
SPAN = {"rounds": 200, "runs": 3, "seed": 1}
COMPARE = ["compare", "stag_hunt", "matching_pennies", "--agent", "fixed", "--agent", "apla"]
SWEEP = ["sweep", "stag_hunt", "--agent", "apla"]


@pytest.fixture
def printed(capsys):
    def run(*arguments):
        assert main(arguments) == 0
        return capsys.readouterr().out

    return run


def records(frame):
    return frame.astype(object).where(frame.notna(), None).to_dict("records")


def test_compare_prints_a_line_per_cell_and_writes_nothing(printed, tmp_path):
    lines = [" ".join(line.split()) for line in printed(*COMPARE, *OPTIONS).splitlines()]
    sure, share, runs = "5.000 [5.000, 5.000]", "1.000 [0.292, 1.000]", "1.00 [0.29, 1.00]"
    gain = "0.000 [0.000, 0.000]"
    assert lines[2] == f"stag_hunt fixed {sure} {share} {share} {runs} {runs} 20 [20, 20] {gain}"
    assert lines[4].startswith("matching_pennies fixed 0.000 [0.000, 0.000] n/a n/a n/a")
    assert lines[7].startswith("Seed 1; 3 runs a cell")
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("columns", [80, 120])
def test_a_narrow_terminal_gets_every_number_without_wrapping(columns, printed, monkeypatch):
    def numbers(text):
        return sorted(word for word in text.split() if word.strip("-[],")[:1].isdigit())

    wide = printed(*COMPARE, *OPTIONS)
    monkeypatch.setenv("COLUMNS", str(columns))
    narrow = printed(*COMPARE, *OPTIONS)
    assert max(map(len, narrow.splitlines())) <= columns
    assert numbers(narrow) == numbers(wide)
    assert narrow.index("stag_hunt:") < narrow.index("5.000") < narrow.index("matching_pennies:")


def test_json_holds_what_compare_returns_with_null_for_what_is_missing(printed):
    found = json.loads(printed(*COMPARE, *OPTIONS, "--cross-play", "--burn-in=50", "--json"))
    rows = compare(COMPARE[1:3], ["fixed", "apla"], cross_play=True, burn_in=50, **SPAN)
    assert found == {"seed": 1, "summary": records(summarize(rows)), "rows": records(rows)}
    assert found["rows"][-1]["nash_share"] is None


@pytest.mark.parametrize("second", [["--grid", "step_size=1e-2"], ["step_size=1e-2"]])
def test_sweep_takes_a_grid_in_one_option_or_several(second, printed):
    found = json.loads(printed(*SWEEP, "--grid", "tremble=0.1,0.01", *second, *OPTIONS, "--json"))
    rows = sweep("stag_hunt", "apla", {"tremble": [0.1, 0.01], "step_size": [0.01]}, **SPAN)
    assert found["rows"] == records(rows)


def test_report_makes_the_same_files_again_from_the_store_alone(printed, computed):
    first = printed(*SWEEP, "--grid", "tremble=0.1,0.01", *OPTIONS, "--out", "out")
    files = {file: file.read_bytes() for file in Path("out").iterdir()}
    made = {"results.csv", "summary.csv", "curves.png", "heatmap.png", "report.html"}
    assert {file.name for file in files} == {"results.sqlite", *made}
    for name in made:
        Path("out", name).unlink()
    assert printed("report", "out") == first
    assert first.endswith(f"Report: {Path('out/report.html')}\n")
    assert {file: file.read_bytes() for file in files} == files
    assert len(computed) == 2


@pytest.mark.filterwarnings("always:only 1 of 2")
def test_the_report_of_an_unfinished_experiment_says_so(capsys):
    grid = ["--grid", "reward_range=none,auto"]
    assert main(["sweep", "climbing", "--agent", "apla", *grid, *OPTIONS, "--out", "out"]) == 2
    assert "reward_range=None in climbing failed" in capsys.readouterr().err
    assert main(["report", "out", "--json"]) == 0
    out, err = capsys.readouterr()
    assert [cell["reward_range"] for cell in json.loads(out)["summary"]] == ["auto"]
    assert err.startswith("apla-marl: warning: only 1 of 2 cells are finished")
    assert "Incomplete: only 1 of 2 cells" in Path("out/report.html").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["compare", "stag_hunt"], "--agent"),
        (["compare", "stag_hnt", "--agent", "apla"], "did you mean 'stag_hunt'"),
        (["compare", "gone.csv", "--agent", "apla"], "gone.csv: there is no such file"),
        ([*COMPARE, "--agent", "alpa"], "did you mean"),
        ([*COMPARE, "--runs", "1.5"], "not a whole number"),
        ([*COMPARE, "--burn-in", "1e9"], "leaves none"),
        ([*COMPARE, "--out", __file__], "is a file"),
        ([*COMPARE, "--reuse", "often"], "reuse must be one of"),
        ([*COMPARE, "--single", "common"], "single"),
        (SWEEP, "--grid"),
        ([*SWEEP, "--grid", "tremble"], "as tremble=0.1,0.01"),
        ([*SWEEP, "--grid", "tremble="], "write it as tremble=value,value"),
        ([*SWEEP, "--grid", "tremble=1/3"], "must be a literal"),
        ([*SWEEP, "--grid", "tremble=0.1", "--grid", "tremble=0.2"], "each parameter once"),
        ([*SWEEP, "--grid", "trembel=0.1"], "did you mean 'tremble'"),
        ([*SWEEP, "--grid", "tremble=0.1,7", "--out", "out"], "tremble=7 in stag_hunt"),
        ([*SWEEP, "--grid", "tremble=0.1", "--agent", "pla"], "sweep takes one --agent"),
        (["report", "nowhere"], "nowhere holds no results"),
    ],
)
def test_a_mistake_is_one_line_and_status_2(arguments, message, capsys, tmp_path):
    assert main(arguments) == 2
    out, err = capsys.readouterr()
    [line] = err.splitlines()
    assert line.startswith("apla-marl: error: ")
    assert message in line
    assert not out
    assert not list(tmp_path.iterdir())
