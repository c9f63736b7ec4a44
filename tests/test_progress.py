import builtins
import sys
from types import SimpleNamespace

from apla_marl import _progress


def test_a_notebook_without_ipywidgets_gets_a_bar_that_is_cleared(monkeypatch):
    shown = []

    def update(content, raw=False):
        shown.append((content if raw else content._repr_mimebundle_([], []))["text/plain"])

    def display(content, raw, display_id):
        update(content, raw)
        return SimpleNamespace(update=update) if display_id else None

    monkeypatch.setattr(builtins, "get_ipython", type("ZMQInteractiveShell", (), {}), False)
    monkeypatch.setitem(sys.modules, "IPython", SimpleNamespace())
    monkeypatch.setitem(sys.modules, "IPython.display", SimpleNamespace(display=display))
    monkeypatch.setitem(sys.modules, "ipywidgets", None)
    monkeypatch.setattr(_progress, "_DELAY_SECONDS", -1)
    with _progress.progress("[red]work", 4) as report, _progress.progress("inner", 1) as inner:
        report(1)
        inner(1)
        report(3)
    blank, first, second, cleared = shown
    assert "[red]work" in first
    assert ("25%" in first, "75%" in second, blank, cleared) == (True, True, "", "")
