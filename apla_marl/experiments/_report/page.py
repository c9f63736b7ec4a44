"""Writes an experiment's tables and figures, and one self-contained page of them."""

import base64
from importlib import resources
from pathlib import Path

import jinja2

from apla_marl._files import write_atomically
from apla_marl._text import printable
from apla_marl.experiments._report.figures import pictures
from apla_marl.experiments._report.tables import (
    as_text,
    differences_note,
    informed_note,
    notes,
    write_csv,
)
from apla_marl.experiments._results import Results
from apla_marl.experiments._store.database import check_writable
from apla_marl.experiments._summary import split, summarize

_MAX_ROWS = 2000


def write_files(results: Results, folder: Path) -> Path:
    """Write the CSV files, the figures and the page. Returns the page's path."""
    if not results.cells:
        raise ValueError(f"there is nothing to report: {results.shortfall}")
    check_writable(folder)
    against = results.plan.get("against")
    summary = summarize(results.rows, against=against)
    write_csv(results.rows, folder / "results.csv")
    write_csv(summary, folder / "summary.csv")
    figures = pictures(results, summary)
    for figure in figures:
        write_atomically(folder / figure.file_name, figure.png)
    # An earlier experiment's figures would pass for this one's.
    for name in {"heatmap.png", "cross_play.png"} - {figure.file_name for figure in figures}:
        (folder / name).unlink(missing_ok=True)

    environment = jinja2.Environment(autoescape=True, undefined=jinja2.StrictUndefined)
    environment.filters |= {
        "printable": printable,
        "base64": lambda b: base64.b64encode(b).decode(),
    }
    template = resources.files(__package__).joinpath("report.html").read_text(encoding="utf-8")
    means, differences = (summary, None) if against is None else split(summary)
    headings, rows, labels = as_text(means.head(_MAX_ROWS))
    page = environment.from_string(template).render(
        plan=results.plan,
        shortfall=results.shortfall,
        headings=headings,
        rows=rows,
        labels=labels,
        informed_note=informed_note(summary),
        differences=None if differences is None else as_text(differences.head(_MAX_ROWS)),
        differences_note=against and differences_note(summary, against),
        notes=notes(means.head(_MAX_ROWS), in_full=True),
        cells=len(summary),
        figures=figures,
        engines=sorted({outcome.engine for _, outcome in results.cells}),
        versions=sorted({outcome.version for _, outcome in results.cells}),
    )
    write_atomically(folder / "report.html", page.encode())
    return folder / "report.html"
