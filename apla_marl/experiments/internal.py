"""What the other parts may use beyond the public names. None of it is public."""

from apla_marl.experiments._inputs import OneMatrix
from apla_marl.experiments._report import write_report
from apla_marl.experiments._report.tables import (
    as_text,
    differences_note,
    informed_note,
    notes,
    write_csv,
)
from apla_marl.experiments._request import EVALUATE
from apla_marl.experiments._results import stored_results
from apla_marl.experiments._summary import split

__all__ = [
    "EVALUATE",
    "OneMatrix",
    "as_text",
    "differences_note",
    "informed_note",
    "notes",
    "split",
    "stored_results",
    "write_csv",
    "write_report",
]
