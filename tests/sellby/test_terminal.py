import io
import sys

import pytest

from flows.engine.progress import Progress
from sellby.terminal import showing_progress


@pytest.mark.parametrize("terminal", [True, False])
def test_bars_on_a_terminal_and_plain_lines_elsewhere(terminal, monkeypatch):
    errors = io.StringIO()
    errors.isatty = lambda: terminal
    monkeypatch.setattr(sys, "stderr", errors)
    monkeypatch.setenv("TERM", "xterm")
    with showing_progress() as listener:
        for progress in (Progress("ingest"), Progress("fit", 0, 500), Progress("fit", 500, 500)):
            listener(progress)
    if terminal:
        assert "━" in errors.getvalue() and "500 of 500 series" in errors.getvalue()
    else:
        assert errors.getvalue() == "... ingest\n... fit: 500 series\n"
