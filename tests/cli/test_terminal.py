"""Work that would take days shows a bar on a terminal, and Ctrl-C ends it."""

import contextlib
import os
import select
import signal
import subprocess
import sys

import pytest

pty = pytest.importorskip("pty", reason="this system has no pseudo-terminals")

PATIENCE = 120  # Seconds. This only keeps a broken build from hanging the tests.
ENDLESS = {
    **{
        engine: ("simulating", f"simulate('stag_hunt', 'apla', 10**14, runs=3, engine={engine!r})")
        for engine in ("python", "compiled", "lanes", "jump")
    },
    "play": ("playing", "play(parallel_env('stag_hunt'), 'apla', rounds=10**14)"),
    "long_run": ("long-run", "stability.long_run('stag_hunt', 'apla', max_rounds=10**15)"),
    "limit_chain": (
        "limit chain",
        "stability.limit_chain('stag_hunt', 'apla', samples=10**9, max_steps=10**15)",
    ),
    "escape_time": (
        "escape from",
        "stability.escape_time('stag_hunt', 'apla', (0, 0), max_steps=10**15)",
    ),
}


def interrupt_once_shown(arguments, bar):
    """The exit status, what went to stdout, and what the terminal got."""
    screen, terminal = pty.openpty()
    child = subprocess.Popen(
        [sys.executable, *arguments],
        stdout=subprocess.PIPE,
        stderr=terminal,
        env=os.environ | {"TERM": "xterm"},
        # A shell's background job would otherwise hand on its deafness to Ctrl-C.
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    )
    os.close(terminal)
    shown, is_interrupted = b"", False
    try:
        with contextlib.suppress(OSError):  # This is how Linux says that the child has gone.
            while select.select([screen], [], [], PATIENCE)[0] and (more := os.read(screen, 9999)):
                shown += more
                if bar.encode() in shown and not is_interrupted:
                    child.send_signal(signal.SIGINT)
                    is_interrupted = True
        assert is_interrupted, shown
        out = child.communicate(timeout=PATIENCE)[0]
        return child.returncode, out, shown.decode()
    finally:
        child.kill()
        os.close(screen)


@pytest.mark.parametrize("name", ENDLESS)
def test_a_long_call_shows_progress_and_stops_at_ctrl_c(name):
    bar, call = ENDLESS[name]
    _, out, shown = interrupt_once_shown(["-c", f"from apla_marl import *; {call}"], bar)
    assert "KeyboardInterrupt" in shown
    assert out == b""


def test_the_command_answers_ctrl_c_with_a_line_and_no_traceback():
    arguments = ["-m", "apla_marl", "run", "stag_hunt", "--rounds", "1e14"]
    status, out, shown = interrupt_once_shown(arguments, "simulating")
    assert (status, out) == (130, b"")
    assert "apla-marl: interrupted" in shown
    assert "Traceback" not in shown
