"""Progress suits where it is shown."""

import queue
import sys
from types import SimpleNamespace

from gpu_lorentz.backends.activity import compiling
from gpu_lorentz.execution import progress


def go_through():
    with progress.progress_meter(0, shown=True) as show:
        for share in (0.25, 0.5, 1):
            show(share)


def test_a_log_gets_plain_lines(capsys, monkeypatch):
    monkeypatch.setattr(progress, "_FIRST_LINE_SECONDS", 0)
    go_through()
    out, err = capsys.readouterr()
    assert out == ""
    assert err.splitlines()[1] == " 50% 0:00:00 elapsed, 0:00:00 left"


def test_a_terminal_gets_a_bar(capsys, monkeypatch):
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    monkeypatch.setenv("TERM", "xterm")
    go_through()
    out, err = capsys.readouterr()
    assert out == ""
    assert all(mark in err for mark in ("\r", "━", "50%", "left"))


def test_a_notebook_gets_one_display_that_is_updated(monkeypatch):
    shown = []
    handle = SimpleNamespace(update=lambda bundle, raw: shown.append(bundle["text/html"]))
    shell = SimpleNamespace(kernel=None)
    monkeypatch.setitem(sys.modules, "IPython", SimpleNamespace(get_ipython=lambda: shell))
    display = SimpleNamespace(display=lambda *_, **__: handle)
    monkeypatch.setitem(sys.modules, "IPython.display", display)
    go_through()
    assert shown[1].startswith('<progress value="0.5">')


def test_compiling_shows_during_a_job_and_before_it(capsys, monkeypatch):
    monkeypatch.setattr(progress, "_FIRST_LINE_SECONDS", 0)
    with compiling("the kernel lattice with Zig"):
        go_through()
    assert "left, compiling the kernel lattice with Zig" in capsys.readouterr().err

    monkeypatch.setattr(progress, "_COMPILING_SECONDS", 0.001)
    lines = queue.Queue()
    monkeypatch.setattr(progress, "say", lines.put)
    with progress.compiling_shown(True), compiling("the kernel curved with g++"):
        assert lines.get(timeout=60).endswith("elapsed, compiling the kernel curved with g++")
