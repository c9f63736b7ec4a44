import base64
import csv
import html.parser
import itertools
import json
import os
import shlex
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pytest
from matplotlib import image
from matplotlib.text import Text
from pandas.testing import assert_frame_equal

from apla_marl import Game, compare, load_results, summarize, sweep
from apla_marl.cli import main
from apla_marl.experiments._report import figures as _figures

pytestmark = pytest.mark.filterwarnings("ignore:cells differ in what was adapted")
SPAN = {"rounds": 400, "runs": 4, "out": "out"}
NAMES = ["<script>document.title='run'</script>", "$x^$", "=1+1", "\x1b[2J", "鹿狩り", "long" * 99]
SHOWN = [name.replace("\x1b", r"\x1b") for name in NAMES]


class Page(html.parser.HTMLParser):
    """The tags of a page, and the text of each title, table cell and block of code."""

    def __init__(self, text=None):
        super().__init__()
        self.tags, self.texts, self._open = [], {"title": [], "td": [], "th": [], "pre": []}, None
        self.feed(text or Path("out/report.html").read_text(encoding="utf-8"))

    def handle_starttag(self, tag, attributes):
        self.tags.append((tag, dict(attributes)))
        if tag in self.texts:
            self._open = tag
            self.texts[tag].append("")

    def handle_endtag(self, tag):
        self._open = None if tag == self._open else self._open

    def handle_data(self, data):
        if self._open:
            self.texts[self._open][-1] += data

    def column(self, heading):
        headings = self.texts["th"]
        return self.texts["td"][headings.index(heading) :: len(headings)]


@pytest.fixture
def figures(monkeypatch):
    """The figures that were drawn: the curves, the heat map, and that of cross-play."""
    drawn, rendered = [], _figures.rendered
    monkeypatch.setattr(_figures, "rendered", lambda own: drawn.append(own) or rendered(own))
    return drawn


def heat_maps(figure):
    """Each panel's values by their labels, under its title."""

    def read(axes):
        sides = axes.get_yticklabels(), axes.get_xticklabels()
        places = itertools.product(*([label.get_text() for label in side] for side in sides))
        return dict(zip(places, axes.images[0].get_array().filled(np.nan).flat, strict=True))

    return {axes.get_title(): read(axes) for axes in figure.axes if axes.images}


def assert_legible(figure):
    """No label is cut off by the figure's edge, and no upright ones overlap."""
    texts = [text for legend in figure.legends for text in legend.findobj(Text)]
    for axes in figure.axes:
        texts += [axes.title, axes.xaxis.label, axes.yaxis.label, *axes.texts]
        texts += [*axes.get_xticklabels(), *axes.get_yticklabels()] if axes.images else []
    shown = [text for text in texts if text.get_visible() and text.get_text()]
    boxes = {text: text.get_window_extent() for text in shown}
    for text, box in boxes.items():
        assert all(figure.bbox.contains(*corner) for corner in box.corners()), text
    upright = [text for text in shown if text.get_rotation() % 90 == 0]
    for one, other in itertools.combinations(upright, 2):
        assert not boxes[one].overlaps(boxes[other]), (one, other)


def test_the_page_holds_the_summary_and_the_figures_and_needs_nothing_else(figures):
    grid = {"tremble": [0.3, 0.01], "step_size": [0.1, 0.01, 0.001]}
    summary = summarize(sweep(["stag_hunt", "shapley"], "apla", grid, seed=1, **SPAN))
    page = Page()
    ends = summary[["welfare", "welfare_low", "welfare_high"]].to_numpy()
    shown = [text.translate(str.maketrans("[,]", "   ")).split() for text in page.column("welfare")]
    assert np.array(shown, float) == pytest.approx(ends, abs=5.1e-4)
    assert {text.strip() for text in page.column("rounds at a best one")[6:]} == {"n/a"}

    links = [own[key] for _, own in page.tags for key in own.keys() & {"src", "href"}]
    files = [Path("out", name).read_bytes() for name in ("curves.png", "heatmap.png")]
    assert links == [f"data:image/png;base64,{base64.b64encode(own).decode()}" for own in files]
    assert "script" not in dict(page.tags)

    curves, maps = figures
    for game, measure in (("stag_hunt", "payoff_dominant_share"), ("shapley", "welfare")):
        cells = summary[summary.game == game].to_dict("records")
        expected = {(str(c["tremble"]), str(c["step_size"])): c[measure] for c in cells}
        assert heat_maps(maps)[game] == expected
    last_tenth = [line.get_ydata()[-2:].mean() for axes in curves.axes for line in axes.lines]
    assert last_tenth == pytest.approx(summary.welfare.tolist())
    for figure in figures:
        assert_legible(figure)


def test_three_parameters_get_a_row_for_each_pair_of_the_first_two(figures):
    grid = {"tremble": [0.3, 0.1, 0], "step_size": [0.1, 0.03, 0.01], "aspiration_rate": [0.1, 0.2]}
    summary = summarize(sweep("stag_hunt", "apla", grid, seed=1, **SPAN))
    curves, maps = figures
    assert maps.axes[0].get_ylabel() == "tremble, step_size"
    assert heat_maps(maps)["stag_hunt"]["0.3, 0.03", "0.2"] == summary.payoff_dominant_share[3]
    assert curves.legends[0].get_title().get_text() == "Only 16 of the 18 line-ups are drawn."
    for figure in figures:
        assert_legible(figure)


def test_the_cross_play_map_has_the_first_seat_down_the_side(figures):
    agents = {"stag": "fixed(action=0)", "hare": "fixed(action=1)"}
    compare("stag_hunt", agents, cross_play=True, **SPAN)
    assert heat_maps(figures[1]) == {
        "self-play": {("stag_hunt", "stag"): 1, ("stag_hunt", "hare"): 0}
    }
    places = itertools.product(agents, repeat=2)
    assert heat_maps(figures[2]) == {"stag_hunt": dict(zip(places, [5, 1, 3, 4], strict=True))}
    assert Path("out/cross_play.png").exists()
    compare("stag_hunt", agents, **SPAN)
    assert not Path("out/cross_play.png").exists()


@pytest.fixture
def no_figures(monkeypatch):
    monkeypatch.setattr("apla_marl.experiments._report.page.pictures", lambda *_: [])


@pytest.mark.usefixtures("no_figures")
@pytest.mark.parametrize(
    ("run", "start"),
    [
        (
            lambda: compare(
                ["stag_hunt(noise=0.5, noise_kind='gaussian')", Path("Jo's game.toml")],
                ["apla(tremble=0.1)", "random"],
                cross_play=True,
                burn_in=7,
                **SPAN,
            ),
            "apla-marl compare",
        ),
        (
            lambda: sweep(
                "stag_hunt",
                "apla",
                {"tremble": np.array([1 / 3, 1e-5]), "reward_range": [None, "auto", (0, 5)]},
                **SPAN,
            ),
            "apla-marl sweep",
        ),
        (lambda: compare({"\x1b": "chicken"}, {"a": "pla", "b": "apla"}, **SPAN), "import"),
    ],
    ids=["compare", "sweep", "with labels"],
)
def test_the_command_on_the_page_reproduces_the_rows(run, start):
    Path("Jo's game.toml").write_text("cells = [[[1, 2], [3, 4]], [[5, 6], [7, 8]]]")
    rows = run()
    [command] = Page().texts["pre"]
    shutil.rmtree("out")
    assert command.startswith(start)
    if start == "import":
        exec(command, {})
    else:
        assert main(shlex.split(command)[1:]) == 0
    assert_frame_equal(load_results("out"), rows, check_exact=True)


@pytest.mark.usefixtures("no_figures")
def test_the_command_says_where_a_users_objects_go(guesser):
    sweep("stag_hunt", guesser, {"bias": [0.5]}, seed=3, **SPAN)
    assert Page().texts["pre"][0].splitlines()[1:] == [
        "# Put your own objects in place of their names.",
        "rows = apla_marl.sweep(['stag_hunt'], 'Guesser', {'bias': [0.5]}, rounds=400, runs=4, "
        "seed=3, out='out')",
    ]


def compare_oddly_named_files(*options):
    """Each name is that of a game and of an agent."""
    arguments = ["compare", "--rounds=100", "--runs=2", "--seed=1", "--out=out", *options]
    for k, name in enumerate(map(json.dumps, NAMES)):
        Path(f"game{k}.toml").write_text(f"name = {name}\ncells = [[[1, {k}]]]")
        Path(f"agent{k}.toml").write_text(f"name = {name}\nagent = 'random'")
        arguments += [f"game{k}.toml", "--agent", f"agent{k}.toml"]
    assert main(arguments) == 0


@pytest.mark.filterwarnings("ignore:Glyph .* missing from")
def test_names_from_files_stay_text_everywhere(figures, capsys):
    compare_oddly_named_files()
    page, terminal = Page(), capsys.readouterr().out
    assert page.column("game")[::6] == page.column("agent")[:6] == SHOWN
    assert "script" not in dict(page.tags)
    assert "\x1b" not in terminal
    assert all(name in terminal for name in SHOWN)
    for name in ("results.csv", "summary.csv"):
        with Path("out", name).open(encoding="utf-8-sig", newline="") as file:
            labels = {row[key] for row in csv.DictReader(file) for key in ("game", "agent")}
        assert labels == {*NAMES, "'=1+1"} - {"=1+1"}
    assert load_results("out").game.unique().tolist() == NAMES
    for figure in figures:
        texts = {text.get_text() for text in figure.findobj(Text)}
        assert texts > {r"\$x^\$", "=1+1", r"\x1b[2J", "鹿狩り"}
        assert_legible(figure)


@pytest.fixture
def browser(tmp_path):
    found = map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))
    program = next(filter(None, found), None)
    if program is None:
        (pytest.fail if "CI" in os.environ else pytest.skip)("there is no Chromium on PATH")
    flags = [
        "--headless",
        "--disable-gpu",
        "--disable-quic",
        "--no-first-run",
        "--disable-background-networking",
        "--disable-component-update",
        "--disable-sync",
        f"--user-data-dir={tmp_path / 'profile'}",
    ]
    if hasattr(os, "geteuid") and os.geteuid() == 0:
        flags.append("--no-sandbox")  # Chromium refuses to start as root otherwise.
    return [program, *flags]


def test_chromium_shows_the_page_on_its_own_with_names_as_text(browser, tmp_path):
    compare_oddly_named_files()
    alone = Path("out/report.html").rename(tmp_path / "alone.html")
    shutil.rmtree("out")
    options = ["--dump-dom", f"--screenshot={tmp_path / 'shot.png'}", "--window-size=1400,5000"]
    shown = subprocess.run(
        [*browser, *options, alone.as_uri()], capture_output=True, check=True, timeout=120
    )
    page = Page(shown.stdout.decode())
    assert page.texts["title"] == ["apla-marl compare"]
    assert page.column("agent")[:6] == SHOWN
    assert "script" not in dict(page.tags)
    # Only the heat map has the yellow of a share of 1, so the browser has drawn the images.
    pixels = image.imread("shot.png")[:, :, :3] * 255
    assert (np.abs(pixels - [253, 231, 37]).max(axis=2) < 4).sum() > 10_000


@pytest.mark.usefixtures("no_figures")
@pytest.mark.parametrize("command", [["compare"], ["sweep", "--grid", "action=0"]])
@pytest.mark.parametrize("file", ["one.csv", "o\u200bne.csv"], ids=["command", "call"])
def test_a_file_of_one_matrix_is_read_and_reproduced_as_single_says(command, file):
    Path(file).write_text("3,0\n5,1\n")
    options = ["--agent=fixed", "--single=common", "--rounds=20", "--runs=2", "--out=out"]
    assert main([*command, file, "stag_hunt", *options]) == 0
    rows, [shown] = load_results("out"), Page().texts["pre"]
    assert rows.welfare.tolist() == [3, 3, 5, 5]
    shutil.rmtree("out")
    if file.isprintable():
        assert main(shlex.split(shown)[1:]) == 0
    else:
        exec(shown, {})
    assert_frame_equal(load_results("out"), rows)


def test_figures_mark_the_cells_that_were_adapted(figures):
    compare(["stag_hunt", "climbing"], ["q_learning", "apla"], seed=1, **SPAN)
    curves, maps = figures
    markers = [[line.get_marker() for line in axes.lines] for axes in curves.axes]
    assert markers == [["None", "None"], ["None", "o"]]
    assert maps.axes[0].lines[0].get_xydata().round().tolist() == [[1, 1]]
    for figure in figures:
        note = figure.legends[0].get_texts()[-1].get_text()
        assert note == "set to suit the game: reward_range='auto'"
        assert_legible(figure)


def test_the_largest_rewards_give_finite_numbers_and_figures(figures):
    game = Game(np.array([[[1, -1], [0.5, 1]]] * 2) * 1e300)
    summary = summarize(compare(game, ["random", "fixed"], cross_play=True, burn_in=7, **SPAN))
    assert np.isfinite(summary.filter(regex="welfare|reward")).all(axis=None)
    assert summary.welfare_low[0] < summary.welfare[0] < summary.welfare_high[0]
    assert all(np.isfinite(line.get_ydata()).all() for line in figures[0].axes[0].lines)
    for figure in figures:
        assert_legible(figure)
