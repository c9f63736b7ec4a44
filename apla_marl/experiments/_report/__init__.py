"""What people read of an experiment: tables, figures and a page."""

from pathlib import Path

from apla_marl.experiments._results import Results


def write_report(results: Results, folder: Path) -> Path:
    """Write the CSV files, the figures and the page. Only this loads Matplotlib and Jinja."""
    from apla_marl.experiments._report.page import write_files

    return write_files(results, folder)
