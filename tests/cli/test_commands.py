"""The command line."""

import json
import subprocess
import sys
from pathlib import Path

import pytest

import gpu_lorentz
from gpu_lorentz.backends import cuda
from tests.support.doomed import doomed
from tests.support.setups import run, small

TINY = ("--set", "run.replicas=4", "--set", "run.time=5", "--set", "run.warmup=1")


def test_help_imports_nothing_heavy():
    command = [sys.executable, "-X", "importtime", "-m", "gpu_lorentz", "--help"]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    imported = {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}
    assert "typer" in imported
    assert not imported & {"numba", "xarray", "matplotlib", "cupy", "numpy"}
    assert "selftest" in done.stdout


def test_a_run_prints_its_currents_and_keeps_earlier_stores(cli):
    sound = ("--set", "run.replicas=8", "--set", "run.time=5")
    first, second = cli("run", *sound), cli("run", *sound, "--quiet")
    assert "entropy_production_steady " in first.out
    assert "entropy_production " not in first.out
    assert "energy_current " in first.out
    assert first.out.endswith("The results are in lorentz.zarr\n")
    assert "Backend" in first.err
    assert "100%" in first.err
    assert second.out.endswith("lorentz-2.zarr\n")
    assert second.err == ""


@pytest.mark.parametrize(
    "setup", ["steady-state", "heat", "isolated", "electric", "magnetic", "sweep"]
)
def test_each_starting_config_runs(cli, setup):
    assert cli("init", setup).status == 0
    assert cli("run", f"{setup}.toml", *TINY).status == 0
    assert gpu_lorentz.load(f"{setup}.zarr")["collisions"].min() > 0
    assert cli("init", setup).status == 2


def test_a_dry_run_prints_a_config_that_can_be_run(cli):
    done = cli("run", "--dry-run", *TINY)
    assert all(f"# Expected {what}" in done.out for what in ("collisions", "memory", "store size"))
    assert list(Path().iterdir()) == []
    Path("again.toml").write_text(done.out)
    assert cli("run", "again.toml", "--dry-run").out == done.out


def test_show(cli, store):
    data = run(small(replicas=1), store)
    assert "One replica" in cli("show", store).out
    shown = json.loads(cli("show", store, "--json").out)
    assert shown["estimates"]["particles"] == {"dims": [], "value": data["particles"], "sem": None}
    assert shown["config"]["left"]["temperature"] == 140


def test_show_leaves_out_no_point_for_a_label_that_repeats(cli, store):
    run(small(sweep={"channel.eta": [1, 2, 1]}), store)
    assert cli("show", store).out.count("\nenergy_current ") == 3


def test_show_and_resume_an_unfinished_run(cli, store):
    doomed(small(), store, moment=(".npz", 30))
    assert "unfinished, " in cli("show", store).out
    assert 0 < json.loads(cli("show", store, "--json").out)["progress"] < 1
    assert cli("resume", store, "--until", "particles=2%").status == 0
    assert "finished already" in cli("resume", store).err


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("run missing.toml", "missing.toml"),
        ("run .", "cannot read the config"),
        ("run --set run.tim=1", "run.tim"),
        ("run --set time", "KEY=VALUE"),
        ("run --backend gpu", "backend"),
        ("run --threads 0", "threads"),
        ("run --devices x", "devices"),
        ("run --backend cpu --devices 0", "devices"),
        ("run --checkpoint-interval nan", "checkpoint_interval"),
        ("run --overwrite --resume", "exclude"),
        ("run -o mine.txt", "mine.txt exists"),
        ("run -o mine.txt --overwrite", "mine.txt is not"),
        ("run -o mine.txt/below.zarr", "below.zarr"),
        ("onsager --method other", "method"),
        ("init other", "steady-state"),
        ("resume missing.zarr", "missing.zarr"),
        ("show mine.txt", "mine.txt"),
        ("plot . --format bmp", "--format"),
        ("export . -o table.xls", "table.xls"),
        ("trajectory --replica -1", "replica"),
        ("bench --seconds 0", "--seconds"),
    ],
)
def test_bad_input_exits_with_2_and_names_the_cause(cli, arguments, words):
    Path("mine.txt").write_text("mine")
    done = cli(*arguments.split())
    assert (done.status, done.out) == (2, "")
    assert words in done.err
    assert [path.read_text() for path in Path().iterdir()] == ["mine"]


def test_the_self_test_passes(cli, cuda, one_variant):
    done = cli("selftest")
    assert done.status == 0
    assert "cuda against cpu, bit for bit: ok" in done.out
    assert "Verdict: passed on cuda, cpu, reference." in done.out
    assert "numpy" in done.out


def test_the_self_test_catches_a_device_that_rounds_differently(
    cli, stand_in, one_variant, monkeypatch
):
    stand_in()
    monkeypatch.setattr(cuda, "OPTIONS", ("--std=c++17",))
    done = cli("selftest")
    assert done.status == 1
    assert "bit for bit: FAILED" in done.out


def test_bench_prints_a_rate_for_each_size(cli):
    done = cli("bench", "--backend", "cpu", "--replicas", 1, "--replicas", 16, "--seconds", 0.05)
    rows = [line.split() for line in done.out.splitlines()[-2:]]
    assert [row[:2] for row in rows] == [["cpu", "1"], ["cpu", "16"]]
    assert all(float(row[2]) > 0 for row in rows)
