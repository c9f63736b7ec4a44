"""What the other parts may use beyond the public names. None of it is public."""

from apla_marl.experiments._inputs import OneMatrix
from apla_marl.experiments._report import write_report
from apla_marl.experiments._report.tables import as_text, write_csv
from apla_marl.experiments._request import EVALUATE
from apla_marl.experiments._results import stored_results

__all__ = ["EVALUATE", "OneMatrix", "as_text", "stored_results", "write_csv", "write_report"]
