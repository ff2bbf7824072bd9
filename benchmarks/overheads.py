"""What a run costs beside its collisions: start-up, many replicas, many points, checkpoints."""

import argparse
import os
import shutil
import statistics
import sys
import tempfile
import time
from pathlib import Path
from typing import Any, NamedTuple

from gpu_lorentz.backends.cpu import CpuBackend
from gpu_lorentz.config.reading import as_toml, load_config
from gpu_lorentz.diagnostics.bench import WORKLOAD
from gpu_lorentz.execution.launching import advance
from gpu_lorentz.plan.plan import plan_for
from gpu_lorentz.state.batch import Batch
from gpu_lorentz.state.block import Block, block_sizes_for, blocks_of
from gpu_lorentz.store.blocks import BlockFiles
from gpu_lorentz.store.held import held
from gpu_lorentz.store.record import Record
from gpu_lorentz.workflow import CHECKPOINT_SECONDS

BARE_STORE = """import sys, warnings, numpy, xarray, zarr
warnings.simplefilter("ignore")
xarray.Dataset({"a": ("x", numpy.zeros(15))}).to_zarr(sys.argv[1], mode="w")"""


class Usage(NamedTuple):
    seconds: float
    memory: float  # at the peak
    disk: float = 0.0

    def __str__(self) -> str:
        sizes = f"{self.memory / 1e9:.2f} GB of memory, {self.disk / 1e9:.2f} GB of disk"
        return f"{self.seconds:.1f} s, {sizes}"


def timed(*arguments: object, status: int = 0) -> Usage:
    """Runs Python with these arguments, and returns the time and memory that it took."""
    silenced = [(os.POSIX_SPAWN_OPEN, stream, os.devnull, os.O_WRONLY, 0) for stream in (1, 2)]
    command, start = [sys.executable, *map(str, arguments)], time.perf_counter()
    process = os.posix_spawn(sys.executable, command, os.environ, file_actions=silenced)
    _, ending, usage = os.wait4(process, 0)
    assert os.waitstatus_to_exitcode(ending) == status, command
    unit = 1 if sys.platform == "darwin" else 1024
    return Usage(time.perf_counter() - start, usage.ru_maxrss * unit)


def timed_run(folder: Path, changes: dict[str, Any], status: int = 0) -> Usage:
    """What `gpu-lorentz run` takes for the workload, with these changes."""
    config, out = folder / "workload.toml", folder / "workload.zarr"
    config.write_text(as_toml(load_config(WORKLOAD, {"run.time": 1} | changes).to_dict()))
    arguments = ("run", config, "-o", out, "--backend", "cpu", "--quiet")
    usage = timed("-m", "gpu_lorentz", *arguments, status=status)
    disk = sum(path.stat().st_size for path in out.rglob("*") if path.is_file())
    shutil.rmtree(out, ignore_errors=True)
    return usage._replace(disk=disk)


def kernel_seconds(changes: dict[str, Any]) -> float:
    """The time of the launches alone, with nothing else under way, scaled up from one batch."""
    (run,) = plan_for(load_config(WORKLOAD, {"run.time": 1} | changes)).runs
    backend, times = CpuBackend(), []
    for _ in range(5):
        batch = Batch([Block(run, 0, min(run.replicas, 4096))])
        for name in batch.ARRAYS:  # first touching its memory is no work of the kernel's
            getattr(batch, name)[...] = getattr(batch, name).copy()
        start = time.perf_counter()
        advance(backend, batch)
        times.append((time.perf_counter() - start) * run.replicas / batch.size)
    return statistics.median(times)


def checkpoint_seconds(folder: Path, replicas: int) -> float:
    """To unpack a batch, write it over an earlier one and pack it again, as a checkpoint does."""
    plan = plan_for(load_config(WORKLOAD, {"run.replicas": replicas, "run.time": 1}))
    record = Record(plan, "kernel", block_sizes_for(plan, 1))
    advance(CpuBackend(), batch := Batch(blocks_of(plan, record.block_sizes)))
    with held(folder) as checkpoint:
        files = BlockFiles(checkpoint, record)
        files.keep(batch.to_blocks())
        start, blocks = time.perf_counter(), batch.to_blocks()
        files.keep(blocks)
    Batch(blocks)
    return time.perf_counter() - start


def start_up(folder: Path, rounds: int) -> None:
    pairs = [
        (timed_run(folder, {}).seconds, timed("-c", BARE_STORE, folder / "bare.zarr").seconds)
        for _ in range(rounds)
    ]
    ours, bare = map(statistics.median, zip(*pairs, strict=True))
    print(f"A near-empty run: {ours:.1f} s, {ours / bare:.2f} times a bare store")


def large_ensembles(folder: Path, scale: float) -> None:
    many, most = max(round(2e5 * scale), 1), max(round(1e7 * scale), 1)
    energy = {"run.replicas": many, "measure.distributions": ["energy"]}
    usage = timed_run(folder, energy)
    outside = usage.seconds - kernel_seconds(energy)
    print(f"{many:,} replicas with `energy`: {usage}; {outside:.1f} s outside the kernel")
    lean = {"measure.per_replica": False}
    series = {"run.replicas": many, "run.time": 10, "measure.frames": 100}
    print(f"{many:,} with 100 frames, no per-replica values: {timed_run(folder, lean | series)}")
    usage = timed_run(folder, lean | {"run.replicas": most, "run.time": 0.1})
    print(f"{most:,} for a time of 0.1, no per-replica values: {usage}")
    seconds = checkpoint_seconds(Path(tempfile.mkdtemp(dir=folder)), many // 2 + 1)
    share = f"{seconds / CHECKPOINT_SECONDS:.1%} of the default interval"
    print(f"A checkpoint of {many // 2:,} replicas at once: {seconds:.1f} s, {share}")


def sweeps(folder: Path, scale: float, rounds: int) -> None:
    points = max(round(2000 * scale), 2)

    def seconds(count: int) -> float:
        temperatures = [140 + n / count for n in range(count)]
        return timed_run(
            folder, {"run.replicas": 8, "sweep.left.temperature": temperatures}
        ).seconds

    extra = statistics.median(seconds(points + 1) - seconds(1) for _ in range(rounds))
    print(f"One more point of a sweep, with 8 replicas: {1000 * extra / points:.1f} ms")
    replicas = [max(round(count * scale), 1) for count in (1e5, 1e4, 1e3, 100)]
    ragged = {"sweep.zip": {"channel.discs": [32, 128, 512, 2048], "run.replicas": replicas}}
    print(f"A sweep from {replicas[0]:,} short channels to long ones: {timed_run(folder, ragged)}")
    too_large = {"run.replicas": 10**6, "sweep.channel.eta": "linspace(1, 2, 100000)"}
    print(f"Refusing 100,000 points: {timed_run(folder, too_large, status=2).seconds:.1f} s")


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.overheads", description=__doc__)
    parser.add_argument("--scale", type=float, default=1.0, help="of the ensembles and sweeps")
    parser.add_argument("--rounds", type=int, default=5, help="for the start-up and the sweep")
    given = parser.parse_args()
    with tempfile.TemporaryDirectory() as name:
        CpuBackend().prepare(plan_for(load_config(WORKLOAD)).runs[0].variant)
        start_up(Path(name), given.rounds)
        sweeps(Path(name), given.scale, given.rounds)
        large_ensembles(Path(name), given.scale)


if __name__ == "__main__":
    main()
