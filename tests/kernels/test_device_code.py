"""What NVRTC makes of the backend's own source and options. No GPU is needed."""

import itertools
import re

import pytest

from gpu_lorentz.backends.cuda.backend import ENTRY, OPTIONS, CudaBackend, device_source
from gpu_lorentz.native.layout import RECORDS
from gpu_lorentz.native.source import VARIANTS, Variant
from tests.support.nvrtc import CUPY_OPTIONS, compiled, real_cupy
from tests.support.setups import config
from tests.support.stand_in import Kernel
from tests.support.states import final_state, run_of
from tests.support.variants import LATTICE, in_tiers, is_quick


def targets():
    """Each variant for an A100, and two unlike ones for other GPUs. The rest is slow."""
    for variant, architecture in itertools.product(VARIANTS, ("sm_75", "sm_80", "sm_90", "sm_120")):
        is_short = (architecture == "sm_80" and is_quick(variant)) or variant in (
            LATTICE,
            Variant("curved", True, "single"),
        )
        marks = pytest.mark.thorough if is_short else pytest.mark.slow
        marks = () if (variant, architecture) == (LATTICE, "sm_80") else marks
        yield pytest.param(variant, architecture, marks=marks, id=f"{variant}-{architecture}")


def assert_sound(code, variant):
    assert "warning" not in code.report
    # Any of these could round differently from the host. An atomic sum cannot be fused.
    assert not re.search(r"\.(approx|full)\b|(?<!\.)\b(add|sub|mul)(\.ftz)?\.f(32|64)", code.ptx)
    assert (".f32" in code.ptx) == (variant.precision == "single")


def spilled_bytes(code):
    """The launch bounds cap the registers. So a kernel that needs more shows it by spilling."""
    return max(code.figure(rf"(\d+) bytes {what}") for what in ("stack frame", "spill stores"))


@pytest.mark.parametrize(("variant", "architecture"), list(targets()))
def test_every_variant_compiles(variant, architecture):
    code = compiled(device_source(variant), architecture)
    assert_sound(code, variant)
    is_lean = variant.flight != "curved" or variant.precision == "single"
    if is_lean and not (variant.mixture or variant.tracers) and architecture in ("sm_80", "sm_90"):
        # The general variants have a few more numbers to keep than there are registers, and a
        # march between side walls has more again.
        has_side_walls = variant.terminals and variant.flight != "lattice"
        assert spilled_bytes(code) <= (256 if has_side_walls else 96 * variant.general)
        assert ".local" not in code.ptx


@pytest.mark.parametrize("architecture", in_tiers(["sm_75", "sm_80", "sm_90", "sm_120"], ["sm_80"]))
@pytest.mark.parametrize(("team", "spilled"), [("Warp", 32), ("Block", 256)])
def test_the_kernels_of_teams_compile(team, spilled, architecture):
    code = compiled(device_source(LATTICE, team), architecture)
    assert_sound(code, LATTICE)
    assert ("redux" in code.ptx) == (architecture != "sm_75")
    assert ".local" not in code.ptx
    if architecture == "sm_80":
        assert spilled_bytes(code) <= spilled


@pytest.mark.thorough
def test_a_kernel_that_needs_more_registers_is_found_out():
    """Here the event loop keeps eight more numbers. It has as many registers as before."""
    source = device_source(LATTICE)
    loop, end = "    for (Key stop = next_stop(", "    context.discs.write_back("
    kept = "double kept[8]; repeat<8>([&](int n) { kept[n] = root(channel.tallies[n]); });"
    used = "repeat<8>([&](int n) { channel.tallies[n] = kept[n]; });"
    code = compiled(source.replace(loop, kept + loop).replace(end, used + end), "sm_80")
    assert code.figure(r"Used (\d+) registers") <= 128
    assert spilled_bytes(code) > 0


def test_the_options_are_those_that_cupy_passes(monkeypatch):
    compiler, seen = real_cupy().cuda.compiler, []

    def note(_, options, *__):
        seen.extend(options)
        raise InterruptedError

    monkeypatch.setattr(compiler._NVRTCProgram, "compile", note)
    # These two would ask a device.
    monkeypatch.setattr(
        compiler, "_get_arch_for_options_for_nvrtc", lambda _: ("-arch=sm_80", "cubin")
    )
    monkeypatch.setattr(compiler, "_preprocess", lambda *_: "")
    with pytest.raises(InterruptedError):
        compiler._compile_with_cache_cuda("", OPTIONS, "80", cache_in_memory=True)
    assert {option for option in seen if "arch" not in option} == {*OPTIONS, *CUPY_OPTIONS}


def test_cupy_s_kernels_have_the_attributes_of_the_stand_in_s():
    for name in Kernel.__slots__[1:]:
        assert hasattr(getattr(real_cupy().RawKernel, name), "__set__")


@pytest.mark.parametrize(("team", "integers"), [(None, 13), ("Warp", 11)])
def test_the_arguments_match_the_compiled_entry(stand_in, team, integers):
    ptx = compiled(device_source(LATTICE, team), "sm_80").ptx
    signature = re.search(rf"\.entry {ENTRY}\((.*?)\)", ptx, re.DOTALL)[1]
    cupy = stand_in(teams=bool(team))
    final_state(CudaBackend(), run_of(config(replicas=3, time=1)))
    launch = cupy.launches[0]
    assert [f"u{8 * value.itemsize}" for value in launch.values] == re.findall(
        r"\.param \.(\w+)", signature
    )
    loaded = dict(re.findall(rf"ld\.param\.u\d+\s+(%\w+), \[{ENTRY}_param_(\d+)\]", ptx))
    assert team or set(map(int, loaded.values())) == set(range(len(launch.values)))
    assert [value.dtype.kind for value in launch.values] == ["u"] * 9 + ["i"] * integers
    assert launch.block <= int(re.search(r"\.maxntid (\d+)", ptx)[1])


def test_the_records_match_the_compiled_layout():
    expressions, expected = [], []
    for name, record in RECORDS.items():
        expressions.append(f"sizeof({name})")
        expected.append(record.itemsize)
        for field, (kind, offset) in record.fields.items():
            expressions += [f"OFFSET({name}, {field})", f"sizeof({name}::{field})"]
            expected += [offset, kind.itemsize]
            if kind.base.names is None:
                first = f"{name}{{}}.{field}{'[0]' * kind.ndim}"
                expressions.append(f"({first} + 1) / 2 > 0")
                expected.append(kind.base.kind == "f")
    stores = "".join(f"out[{n}] = {1000} + ({text});" for n, text in enumerate(expressions))
    source = f"""{device_source(LATTICE).partition('extern "C"')[0]}
        #define OFFSET(type, field) (Int)(&((type*)0)->field)
        using namespace lorentz;
        extern "C" __global__ void layout(volatile Int* out) {{ {stores} }}"""
    ptx = compiled(source, "compute_80").ptx
    constants = dict(re.findall(r"mov\.[ub]64\s+(%\w+), (\d+);", ptx))
    stored = re.findall(r"st\.volatile\.global\.[ub]64\s+\[.*?\], (\S+);", ptx)
    assert [int(constants.get(value, value)) - 1000 for value in stored] == expected
