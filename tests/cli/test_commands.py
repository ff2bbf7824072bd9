"""The command line."""

import json
import re
import subprocess
import sys
from pathlib import Path

import pytest

import gpu_lorentz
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
    assert "100% of lorentz.zarr, " in first.err
    assert second.out.endswith("lorentz-2.zarr\n")
    assert second.err == ""


@pytest.mark.parametrize(
    "setup", ["steady-state", "heat", "isolated", "electric", "magnetic", "disorder", "sweep"]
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


def files_here():
    return {path: path.read_bytes() for path in Path().rglob("*") if path.is_file()}


@pytest.mark.parametrize(
    "arguments",
    [
        "run -o old.zarr",
        "run -o old.zarr --overwrite --resume",
        "run -o old.zarr --resume --set channel.eta=2",
        "run -o old.zarr --resume --set run.replicas=8 --backend reference",
        "run -o notes --overwrite",
        "run -o notes --resume",
        "run -o notes/mine.txt/new.zarr",
        "run -o s3://bucket/new.zarr",
        "run --backend gpu",
        "run --backend cpu --devices 0",
        "run --devices first",
        "run --threads 0",
        "run --checkpoint-interval -1",
        "run --backend reference --set run.precision=single",
        "onsager -o old.zarr",
        "lyapunov chaos.toml --backend cuda",
    ],
)
def test_a_dry_run_refuses_what_the_run_refuses(arguments, cli):
    cli("run", "-o", "old.zarr", *TINY)
    cli("init", "chaos")
    Path("notes").mkdir()
    Path("notes/mine.txt").write_text("mine")
    command, *own = arguments.split()
    before, dry = files_here(), cli(command, *TINY, *own, "--dry-run")
    assert files_here() == before
    real = cli(command, *TINY, *own)
    assert (dry.status, real.status) == (2, 2)
    assert dry.err.partition("Error: ")[2][:40] == real.err.partition("Error: ")[2][:40] != ""


def test_a_dry_run_leaves_a_store_that_the_run_would_change(cli):
    sweep = ("run", "-o", "old.zarr", *TINY, "--set", "sweep.channel.eta=1,2")
    cli(*sweep)
    before = files_here()
    longer, grown = "--resume --set run.time=9", "--resume --set sweep.channel.eta=1,2,3"
    for more in ("--overwrite", "--resume", longer, grown):
        assert cli(*sweep, *more.split(), "--dry-run").status == 0
        assert files_here() == before


@pytest.mark.parametrize("dry", [(), ("--dry-run",)])
def test_a_store_that_has_more_than_its_config_says_so(dry, cli):
    job = ("run", "-o", "old.zarr", "--resume", *TINY)
    assert "keeps" not in cli(*job).err + cli(*job, *dry).err
    assert "a longer run.time than this config" in cli(*job, "--set", "run.time=2", *dry).err
    assert "more run.replicas than this config" in cli(*job, "--set", "run.replicas=2", *dry).err


def test_show(cli, store):
    data = run(small(replicas=1), store)
    assert "One replica" in cli("show", store).out
    shown = json.loads(cli("show", store, "--json").out)
    assert shown["estimates"]["particles"] == {"dims": [], "value": data["particles"], "sem": None}
    assert shown["config"]["left"]["temperature"] == 140


def test_show_leaves_out_no_point_for_a_label_that_repeats(cli, store):
    run(small(sweep={"channel.eta": [1, 2, 1]}), store)
    rows = cli("show", store).out.partition("\n\n")[0].splitlines()[2:]
    assert [row.split()[0] for row in rows] == ["1", "2", "1"]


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
        ("bench --precision half", "--precision"),
    ],
)
def test_bad_input_exits_with_2_and_names_the_cause(cli, arguments, words):
    Path("mine.txt").write_text("mine")
    done = cli(*arguments.split())
    assert (done.status, done.out) == (2, "")
    assert words in done.err
    assert [path.read_text() for path in Path().iterdir()] == ["mine"]


@pytest.mark.thorough
def test_the_self_test_passes(cli, has_gpu, stand_in, one_variant, monkeypatch):
    if not has_gpu:
        stand_in(checks=True)
        monkeypatch.setattr("gpu_lorentz.diagnostics.selftest._REPLICAS", 9)
    done = cli("selftest", "--devices", 0)
    assert done.status == 0
    assert "cuda against cpu, bit for bit: ok" in done.out
    assert "cuda against cpu, in 48 shapes: ok" in done.out
    assert "Verdict: passed on cuda, cpu, reference." in done.out
    assert "numpy" in done.out


def test_the_self_test_names_the_one_of_several_gpus_that_fails(cli, stand_in, monkeypatch):
    def fault_of(backend, *_):
        return "other bits" if "GPU 1" in backend.device else None

    stand_in(devices=2)
    for comparison in ("bits", "shapes", "events"):
        monkeypatch.setattr(f"gpu_lorentz.diagnostics.selftest._differing_{comparison}", fault_of)
    lines = [line for line in cli("selftest", "--quick").out.splitlines() if "against" in line]
    assert ["GPU 1" in line for line in lines] == ["FAILED" in line for line in lines]
    assert sum("FAILED" in line for line in lines) == 3


def as_it_stands(ptx):
    """The executor refuses what the machine code could still fuse."""
    return re.sub(r"\b(add|sub|mul)(\.ftz)?\.(f32|f64)", r"\1.rn\2.\3", ptx)


@pytest.mark.thorough
def test_the_self_test_catches_a_device_that_rounds_differently(
    cli, stand_in, one_variant, monkeypatch
):
    stand_in(edit_ptx=as_it_stands, teams=False)
    monkeypatch.setattr("gpu_lorentz.backends.cuda.backend.OPTIONS", ("--std=c++17",))
    monkeypatch.setattr("gpu_lorentz.diagnostics.selftest.LANES", (1,))
    done = cli("selftest")
    assert done.status == 1
    assert "bit for bit: FAILED" in done.out
    assert "shapes: FAILED: 32x16, 1x16+queue+spins, " in done.out


def test_bench_prints_a_rate_for_each_size(cli):
    done = cli("bench", "--backend", "cpu", "--replicas", 1, "--replicas", 16, "--seconds", 0.05)
    rows = [line.split() for line in done.out.splitlines()[-2:]]
    assert [row[:2] for row in rows] == [["cpu", "1"], ["cpu", "16"]]
    assert all(float(row[2]) > 0 for row in rows)


@pytest.mark.thorough
def test_bench_prints_a_table_of_a_gpu_s_shapes(cli, stand_in, monkeypatch):
    stand_in(multiprocessors=1, teams=False)
    monkeypatch.setattr("gpu_lorentz.diagnostics.bench._SETTLING_SECONDS", 0.01)
    monkeypatch.setenv("GPU_LORENTZ_SHAPE", "32x1+top")
    done = cli(
        "bench", "--backend", "cuda", "--replicas", 4, "--seconds", 0.2, "--precision", "single"
    )
    assert "pinned to 32x1+top), 1 multiprocessors, single precision" in done.out
    rows = [line.strip("| ").split(" | ") for line in done.out.splitlines() if "| 4 |" in line]
    shapes = ["1x4+queue+spins", "2x2+queue+spins", "4x1+queue+spins", "1x4", "32x1", "32x1+top"]
    assert [row[1] for row in rows] == shapes
    assert "100%" in [row[3] for row in rows]
    assert done.out.split()[-3:] == ["cuda", "4", rows[-1][2]]


def test_the_quick_self_test_says_what_it_left_out(cli, has_gpu):
    done = cli("selftest", "--quick")
    assert (done.status, done.out.count(": ok") > 0) == (0, True)
    assert "Only one variant" in done.out
    assert ("No GPU was tested" in done.out) != has_gpu
