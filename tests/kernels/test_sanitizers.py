"""The host build under AddressSanitizer and UndefinedBehaviorSanitizer."""

import subprocess
import sys

import numpy as np
import pytest

from gpu_lorentz.backends.compiler import FLAGS, find_compiler
from gpu_lorentz.diagnostics.selftest import runs_for
from gpu_lorentz.native.source import VARIANTS, Variant, source_of
from gpu_lorentz.state.batch import Batch
from gpu_lorentz.state.block import Block
from tests.support.setups import MIRROR, closed, config
from tests.support.states import run_of

# Gives each array an allocation of exactly its size, so that any overrun is seen.
MAIN = """
#include <cstdio>
#include <new>
int main() {
  for (Int n[18]; std::fread(n, sizeof n, 1, stdin) == 1;) {
    void* a[9];
    for (int i = 0; i < 9; ++i) {
      a[i] = operator new(n[i], std::align_val_t{64});
      if (n[i] > 0 && std::fread(a[i], n[i], 1, stdin) != 1) return 1;
    }
    using namespace lorentz;
    for (int launch = 0; launch < LAUNCHES; ++launch) {
      Int cursor = 0;
      advance((Point*)a[0], (Replica*)a[1], (Particle*)a[2], (Disc*)a[3], (double*)a[4],
              (Key*)a[5], (double*)a[6], (Event*)a[7], (double*)a[8], n[9], n[10], n[11], n[12],
              n[13], n[14], n[15], n[16], n[17], &cursor, 1);
    }
    std::fwrite(a[6], n[6], 1, stdout);
    for (void* array : a) operator delete(array, std::align_val_t{64});
  }
}
"""
BUDGET, LAUNCHES = 1500, 60
FLIGHTS = {"lattice": {}, "straight": {"channel__spacing": 2.4}, "curved": {"field__magnetic": 3}}
QUICK = (
    Variant("lattice", False),
    Variant("curved", False, "single"),
    Variant("curved", False, general=True),
    Variant("lattice", True, tracers=True),
)
TANGENTS = Variant("curved", False, tangents=True)


def batches_for(variant):
    if variant.tangents:
        for count in (1, 9, "all"):
            settings = {"field__magnetic": 3, "run__warmup": 1, "measure__exponents": count}
            yield Batch([Block(run_of(closed(MIRROR, 3, time=3, **settings)), 0, 3)])
        return
    runs = runs_for(variant)
    yield Batch([Block(run, 0, 7) for run in runs])
    yield from (Batch([Block(run, 0, 1)], log_capacity=50) for run in runs)
    yield from (Batch([Block(run, 0, 3)]) for run in runs)
    if not variant.mixture:
        for capacity in (1, 5, 65, 97, 257, 430, 800):
            rows = 3 if variant.general else 2
            discs = rows * (capacity // 3 + 1)
            settings = FLIGHTS[variant.flight] | {
                "run__precision": variant.precision,
                "run__warmup": 0,
                "channel__rows": rows,
                "measure__tracers": variant.tracers,
            }
            batch = Batch([Block(run_of(config(discs=discs, time=1, **settings)), 0, 5)])
            batch._allocate(capacity)
            yield batch


@pytest.mark.thorough
@pytest.mark.skipif(sys.platform != "linux", reason="the sanitizers are tried on Linux only")
@pytest.mark.parametrize(
    "variant",
    [
        pytest.param(one, marks=() if one in QUICK else pytest.mark.slow)
        for one in (*VARIANTS, TANGENTS)
    ],
    ids=str,
)
def test_no_bad_access_and_no_undefined_behaviour(cpu, variant, tmp_path):
    flags = [flag for flag in FLAGS if flag not in ("-shared", "-O2")]
    flags += [
        "-Og",
        f"-DLAUNCHES={LAUNCHES}",
        "-Dalways_inline=unused",  # or the checks would take g++ many minutes to compile
        "-fsanitize=address,undefined,float-cast-overflow",
        "-fno-sanitize-recover=all",
    ]
    subprocess.run(
        [*find_compiler(), *flags, "-x", "c++", "-", "-o", tmp_path / "host"],
        input=(source_of("host.cpp", variant) + MAIN).encode(),
        check=True,
    )
    given, expected = b"", b""
    cpu.prepare(variant)
    for batch in batches_for(variant):
        arrays = [getattr(batch, name).tobytes() for name in batch.ARRAYS]
        given += np.array([*map(len, arrays), *batch.sizes, BUDGET]).tobytes() + b"".join(arrays)
        with cpu.hold(batch) as launch:
            for _ in range(LAUNCHES):
                launch(BUDGET)
        # How far a launch gets depends on the threads, so only replicas that have ended compare.
        assert (batch._have_reached(batch._last_steps) | (batch.replicas["status"] != 0)).all()
        expected += batch.tallies.tobytes()
    done = subprocess.run(tmp_path / "host", input=given, capture_output=True)
    assert (done.returncode, done.stderr.decode()) == (0, "")
    assert done.stdout == expected
