"""What whole jobs take: compiling, start-up, many replicas, many points, checkpoints."""

import os
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import gpu_lorentz
from docs.tables import table
from gpu_lorentz.backends.cpu import CpuBackend
from gpu_lorentz.config.reading import as_toml, load_config
from gpu_lorentz.diagnostics.bench import WORKLOAD
from gpu_lorentz.execution.launching import advance
from gpu_lorentz.plan.plan import plan_for
from gpu_lorentz.state.batch import Batch
from gpu_lorentz.state.block import block_sizes_for, blocks_of
from gpu_lorentz.store.blocks import BlockFiles
from gpu_lorentz.store.held import held
from gpu_lorentz.store.record import Record
from gpu_lorentz.workflow.cost import in_bytes

from .speed import RING

_LEAN = {"measure.per_replica": False}
# A process's peak of memory starts at its parent's, so a small one has to stand in between.
_WATCHER = """import resource, subprocess, sys, time
start = time.perf_counter()
subprocess.run(sys.argv[1:], capture_output=True, check=True)
print(time.perf_counter() - start, resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)"""


class Usage(NamedTuple):
    seconds: float
    memory: float = 0.0  # at the peak
    disk: float = 0.0

    def cells(self) -> list[str]:
        sizes = (in_bytes(size) if size else "" for size in (self.memory, self.disk))
        return [f"{self.seconds:.{0 if self.seconds >= 10 else 1}f} s", *sizes]


def timed(*arguments: object, **environment: str) -> Usage:
    """Runs Python with these arguments, and returns the time and memory that it took."""
    command = [sys.executable, "-c", _WATCHER, sys.executable, *map(str, arguments)]
    seconds, peak = subprocess.check_output(command, env=os.environ | environment).split()
    return Usage(float(seconds), int(peak) * (1 if sys.platform == "darwin" else 1024))


def timed_run(folder: Path, changes: dict[str, Any]) -> Usage:
    """What `gpu-lorentz run` takes for the workload, with these changes."""
    config, out = folder / "workload.toml", folder / "workload.zarr"
    config.write_text(as_toml(load_config(WORKLOAD, {"run.time": 1} | changes).to_dict()))
    arguments = ("run", config, "-o", out, "--backend", "cpu", "--quiet")
    usage = timed("-m", "gpu_lorentz", *arguments)
    disk = sum(path.stat().st_size for path in out.rglob("*") if path.is_file())
    shutil.rmtree(out, ignore_errors=True)
    return usage._replace(disk=disk)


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


def seconds_to_one_per_cent(seed: int, duration: float) -> float:
    """For the bulk's Onsager matrix on one core: a run's time, scaled by its squared error."""
    config = RING | {"gas.particles": 88, "run.replicas": 128, "run.time": duration}
    start = time.perf_counter()
    with warnings.catch_warnings(action="ignore", category=gpu_lorentz.LorentzWarning):
        data = gpu_lorentz.onsager(
            config | {"run.seed": seed}, backend="cpu", threads=1, progress=False
        )
    error = float((data.onsager_sem / data.onsager).max())
    return (time.perf_counter() - start) * (error / 0.01) ** 2


def _cases(folder: Path, scale: float) -> Iterator[tuple[str, Usage]]:
    many, most, points = (max(round(count * scale), 2) for count in (2e5, 1e7, 2000))
    default = ("-m", "gpu_lorentz", "run", "--backend", "cpu", f"--set=run.time={2000 * scale}")
    if scale == 1:
        empty = dict.fromkeys(("GPU_LORENTZ_CACHE", "XDG_CACHE_HOME", "TMPDIR"), str(folder))
        yield "`gpu-lorentz run`, compiling included", timed(*default, "-o", folder / "1", **empty)
    yield "`gpu-lorentz run`, compiled already", timed(*default, "-o", folder / "2")
    yield "the workload, with next to nothing to simulate", timed_run(folder, {})
    seconds = statistics.fmean(seconds_to_one_per_cent(n, max(1300 * scale, 20)) for n in range(6))
    yield "the bulk's Onsager matrix to 1%, on one core", Usage(seconds)
    sweep = {"run.replicas": 8, "sweep.left.temperature": f"linspace(140, 141, {points})"}
    yield f"a sweep of {points:,} points with 8 replicas", timed_run(folder, sweep)
    energy = {"run.replicas": many, "measure.distributions": ["energy"]}
    yield f"{many:,} replicas with the `energy` distribution", timed_run(folder, energy)
    yield "the same with `per_replica = false`", timed_run(folder, energy | _LEAN)
    brief = _LEAN | {"run.replicas": most, "run.time": 0.1}
    yield f"{most:,} replicas for a time of 0.1, `per_replica = false`", timed_run(folder, brief)
    seconds = checkpoint_seconds(Path(tempfile.mkdtemp(dir=folder)), many // 2)
    yield f"a checkpoint of {many // 2:,} replicas", Usage(seconds)


def costs(is_brief: bool) -> str:
    CpuBackend().prepare(plan_for(load_config(WORKLOAD)).runs[0].variant)
    with tempfile.TemporaryDirectory() as folder:
        cases = _cases(Path(folder), 0.0005 if is_brief else 1)
        rows = [[name, *usage.cells()] for name, usage in cases]
    return table(["job", "time", "memory", "disk"], rows)
