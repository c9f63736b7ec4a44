"""The command line: argument parsing and printing, nothing else."""

import os
import sys
import warnings
from collections.abc import Sequence
from typing import Annotated, Any

import typer

from apla_marl._text import printable
from apla_marl._version import __version__
from apla_marl.cli import _analyze, _experiments, _list, _portrait, _reproduce, _run, _stability

__all__: list[str] = []

# Typer exports only a subclass, and which package defines the base depends on its release.
_UsageError: Any = typer.BadParameter.__base__
_USER_ERROR, _INTERRUPTED = 2, 130

_app = typer.Typer(add_completion=False, pretty_exceptions_enable=False, rich_markup_mode=None)
_app.command("reproduce")(_reproduce.reproduce)
_app.command("list")(_list.list_names)
_app.command("run")(_run.run)
_app.command("analyze")(_analyze.analyze)
_app.command("stability")(_stability.stability)
_app.command("portrait")(_portrait.portrait)
_app.command("compare", cls=_experiments.Command)(_experiments.compare)
_app.command("sweep", cls=_experiments.Command)(_experiments.sweep)
_app.command("report")(_experiments.report)


@_app.callback(invoke_without_command=True)
def _start(
    context: typer.Context,
    version: Annotated[bool, typer.Option("--version", help="Show the version.")] = False,
) -> None:
    """Payoff-based learning in repeated games: APLA, its rivals, and what they select."""
    if version or context.invoked_subcommand is None:
        print(f"apla-marl {__version__}" if version else context.get_help())
        raise typer.Exit


def main(arguments: Sequence[str] | None = None) -> int:
    """Run a command, and return its exit status."""
    if hasattr(sys.stdout, "reconfigure"):  # A name may hold what the terminal cannot encode.
        sys.stdout.reconfigure(errors="backslashreplace")
    with warnings.catch_warnings():
        warnings.showwarning = _show_warning
        try:
            status = _app(arguments, prog_name="apla-marl", standalone_mode=False)
            sys.stdout.flush()
        except BrokenPipeError:  # The reader, such as `head`, has had enough.
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
            return 1
        except _UsageError as error:
            return _complain("error", f"{error.format_message()} (see --help)")
        except (ValueError, OSError, MemoryError) as error:
            return _complain("error", str(error) or "out of memory")
        except (KeyboardInterrupt, typer.Abort):
            status = _INTERRUPTED
    if status == _INTERRUPTED:
        print("apla-marl: interrupted", file=sys.stderr)
    return int(status or 0)


def _show_warning(message: object, *_: Any, **__: Any) -> None:
    _complain("warning", message)


def _complain(kind: str, message: object) -> int:
    print(f"apla-marl: {kind}: {printable(str(message))}", file=sys.stderr)
    return _USER_ERROR
