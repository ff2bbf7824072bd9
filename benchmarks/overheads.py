"""What a run costs beside its collisions: start-up, many replicas, and checkpoints."""

import argparse
import os
import statistics
import sys
import tempfile
import time
from pathlib import Path

from gpu_lorentz.backends.cpu import CpuBackend
from gpu_lorentz.config.reading import as_toml, load_config
from gpu_lorentz.diagnostics.bench import WORKLOAD
from gpu_lorentz.execution.launching import advance
from gpu_lorentz.plan.plan import plan_for
from gpu_lorentz.state.batch import Batch
from gpu_lorentz.state.block import block_size_for, blocks_of
from gpu_lorentz.store.checkpoint import FOLDER, Checkpoint
from gpu_lorentz.store.record import Record
from gpu_lorentz.workflow import CHECKPOINT_SECONDS

BARE_STORE = """import sys, warnings, numpy, xarray, zarr
warnings.simplefilter("ignore")
xarray.Dataset({"a": ("x", numpy.zeros(15))}).to_zarr(sys.argv[1], mode="w")"""


def timed(*arguments: object) -> tuple[float, float]:
    """The seconds and the peak bytes of a Python process."""
    silenced = [(os.POSIX_SPAWN_OPEN, 1, os.devnull, os.O_WRONLY, 0)]
    command, start = [sys.executable, *map(str, arguments)], time.perf_counter()
    process = os.posix_spawn(sys.executable, command, os.environ, file_actions=silenced)
    _, status, usage = os.wait4(process, 0)
    assert status == 0, command
    return time.perf_counter() - start, usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024)


def timed_run(folder: Path, replicas: int, duration: float) -> tuple[float, float]:
    config = Path(tempfile.mkdtemp(dir=folder), "workload.toml")
    size = {"run.replicas": replicas, "run.time": duration}
    config.write_text(as_toml(load_config(WORKLOAD, size).to_dict()))
    out = config.with_suffix(".zarr")
    return timed("-m", "gpu_lorentz", "run", config, "-o", out, "--backend", "cpu", "--quiet")


def checkpoint_seconds(folder: Path, replicas: int) -> float:
    """To unpack a batch, write it and pack it again, as a checkpoint does on the host."""
    plan = plan_for(load_config(WORKLOAD, {"run.replicas": replicas, "run.time": 1}))
    record = Record(plan, "kernel", block_size_for(plan, 1))
    batch = Batch(blocks_of(plan, record.block_size))
    advance(CpuBackend(), batch)
    (folder / FOLDER).mkdir()
    start, blocks = time.perf_counter(), batch.to_blocks()
    for block in blocks:
        Checkpoint(folder, record).keep(block)
    Batch(blocks)
    return time.perf_counter() - start


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.overheads", description=__doc__)
    parser.add_argument("--replicas", type=int, default=100_000)
    parser.add_argument("--rounds", type=int, default=7, help="for the start-up")
    given = parser.parse_args()
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        CpuBackend().prepare(plan_for(load_config(WORKLOAD)).runs[0].variant)
        pairs = [
            (timed_run(folder, 512, 1)[0], timed("-c", BARE_STORE, folder / "bare.zarr")[0])
            for _ in range(given.rounds)
        ]
        ours, bare = map(statistics.median, zip(*pairs, strict=True))
        print(f"A near-empty run: {ours:.1f} s, {ours / bare:.2f} times a bare store")
        for replicas in (given.replicas // 10, given.replicas):
            seconds, peak = timed_run(folder, replicas, 10)
            print(f"{replicas:,} replicas for a time of 10: {seconds:.1f} s, {peak / 1e9:.2f} GB")
        seconds = checkpoint_seconds(folder, given.replicas)
        share = f"{seconds / CHECKPOINT_SECONDS:.1%} of the default interval"
        print(f"A checkpoint of {given.replicas:,} replicas at once: {seconds:.1f} s, {share}")


if __name__ == "__main__":
    main()
