"""What differs on Windows and macOS, as far as it can be acted out on any system."""

import os
import signal
import subprocess
import sys

import pytest

from gpu_lorentz import machine, paths
from gpu_lorentz.backends import cache
from gpu_lorentz.backends.processors import FAMILIES, own_families
from gpu_lorentz.errors import Interrupted
from gpu_lorentz.execution.signals import deferred_signals
from gpu_lorentz.store import in_use


@pytest.mark.parametrize(
    ("is_windows", "path", "word"),
    [
        (False, "my run.zarr", "'my run.zarr'"),
        (True, r"C:\runs\ρ-1.zarr", r"C:\runs\ρ-1.zarr"),
        (True, r"C:\my runs\a&b.zarr", r'"C:\my runs\a&b.zarr"'),
    ],
)
def test_a_suggested_command_suits_the_shell(monkeypatch, is_windows, path, word):
    monkeypatch.setattr(paths, "IS_WINDOWS", is_windows)
    assert paths.quoted(path) == word


def test_the_temporary_cache_needs_no_user_id(monkeypatch, tmp_path):
    monkeypatch.delattr(os, "getuid", raising=False)
    monkeypatch.setattr(cache.tempfile, "tempdir", str(tmp_path))
    assert list(cache.cache_folders())[-1].parent == tmp_path


def test_the_processor_is_known_without_linuxs_list_or_the_hosts_name(monkeypatch):
    monkeypatch.setattr(machine, "_processor_facts", dict)
    monkeypatch.setattr(machine.platform, "node", lambda: "laptop.local")
    features = machine.processor_features.__wrapped__()
    assert "laptop" not in str(features)
    assert [family for family in FAMILIES if family.needs <= features] == own_families()


def test_ctrl_break_is_a_request_to_stop(monkeypatch):
    number = getattr(signal, "SIGBREAK", None) or signal.SIGWINCH
    monkeypatch.setattr(signal, "SIGBREAK", number, raising=False)
    with pytest.raises(Interrupted), deferred_signals(lambda: "Stopped."):
        signal.raise_signal(number)


def test_a_pipe_gets_greek_letters_whatever_the_code_page():
    script = (
        "import sys; from gpu_lorentz.text import write_any_symbol;"
        "[stream.reconfigure(encoding='cp1252') for stream in (sys.stdout, sys.stderr)];"
        "write_any_symbol(); print('\\u03c1'); print('\\u03b7', file=sys.stderr)"
    )
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, encoding="utf-8")
    assert (done.stdout, done.stderr) == ("ρ\n", "η\n")


@pytest.fixture
def hold_open(monkeypatch):
    """Call it to have the root's listing refuse so many replacements, as it does on Windows."""
    replace, refusals = os.replace, []

    def refusing(source, target, **folders):
        if str(target).replace("\\", "/").removeprefix("run.zarr/") == "zarr.json" and refusals:
            error = PermissionError(13, "Access is denied")
            error.winerror = refusals.pop()
            raise error
        replace(source, target, **folders)

    monkeypatch.setattr(os, "replace", refusing)
    return lambda times: refusals.__setitem__(slice(None), [5] * times)


def test_a_reader_is_waited_for_and_at_last_named(cli, hold_open, monkeypatch):
    job = ("--set", "run.time=2", "--set", "run.warmup=0", "--set", "run.replicas=8")
    hold_open(3)
    assert cli("run", *job, "-o", "run.zarr").status == 0
    monkeypatch.setattr(in_use, "PATIENCE_SECONDS", 0.01)
    hold_open(10**4)
    refused = cli("resume", "run.zarr", "--time", 4)
    assert refused.status == 1
    assert "zarr.json is read-only, or open in another program. Close" in refused.err
    hold_open(0)
    assert cli("resume", "run.zarr").status == 0
