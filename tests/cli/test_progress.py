import io
import sys

import pytest

from semipath.cli import terminal
from semipath.cli.terminal import Meter
from tests.support.service_fixtures import wait_for


class Terminal(io.StringIO):
    def isatty(self):
        return True


@pytest.mark.parametrize("kind", [io.StringIO, Terminal])
def test_long_work_shows_its_task_and_share(monkeypatch, kind):
    monkeypatch.setattr(sys, "stderr", screen := kind())
    monkeypatch.setattr(terminal, "FIRST_LINE_SECONDS", 0)
    monkeypatch.setenv("TERM", "xterm")
    meter = Meter("Waiting")
    with meter.shown():
        meter("reading [b].csv", 500, 2000)
        wait_for(lambda: "25% (500 of 2,000)" in screen.getvalue())
        meter("reading [b].csv", 2000, 2000)
        wait_for(lambda: "Waiting" in screen.getvalue().partition("Reading [b].csv")[2])
    assert ("\x1b" in screen.getvalue()) == (kind is Terminal)


def test_quick_work_shows_nothing(monkeypatch):
    monkeypatch.setattr(sys, "stderr", screen := Terminal())
    monkeypatch.setattr(terminal, "FIRST_BAR_SECONDS", 600)
    with Meter("Waiting").shown():
        pass
    assert screen.getvalue() == ""
