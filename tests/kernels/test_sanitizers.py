"""The host build under AddressSanitizer and UndefinedBehaviorSanitizer."""

import subprocess
import sys

import pytest

from gpu_lorentz.backends.compiler import FLAGS
from gpu_lorentz.backends.toolchain import Zig, compilers
from gpu_lorentz.diagnostics.selftest import runs_for
from gpu_lorentz.native.source import VARIANTS, Variant, source_of
from gpu_lorentz.state.batch import Batch
from gpu_lorentz.state.block import Block
from tests.support.setups import MIRROR, closed, config
from tests.support.standalone import MAIN, assert_gives_the_bits_of
from tests.support.states import run_of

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
    if isinstance(compiler := compilers()[0], Zig):
        pytest.skip("needs g++ or clang++")
    flags = [flag for flag in FLAGS if flag not in ("-shared", "-O2")]
    flags += [
        "-Og",
        "-Dalways_inline=unused",  # or the checks would take g++ many minutes to compile
        "-fsanitize=address,undefined,float-cast-overflow",
        "-fno-sanitize-recover=all",
    ]
    subprocess.run(
        [*compiler.command, *flags, "-x", "c++", "-", "-o", tmp_path / "host"],
        input=(source_of("host.cpp", variant) + MAIN).encode(),
        check=True,
    )
    assert assert_gives_the_bits_of(cpu, tmp_path / "host", batches_for(variant)) == ""
