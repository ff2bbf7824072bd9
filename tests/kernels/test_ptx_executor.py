"""The executor of PTX is itself held to known answers, and must see each kind of fault."""

import math
from fractions import Fraction

import numpy as np
import pytest

from gpu_lorentz.backends.cuda.backend import CudaBackend
from tests.support.nvrtc import compiled
from tests.support.ptx.executable import Executable, KernelFaultError
from tests.support.ptx.operands import UnsupportedError
from tests.support.setups import small
from tests.support.states import bits_of, final_state, run_of


def executed(body, numbers, threads=1, shared_bytes=0):
    """`body` works on `double* x`, or on the same memory as `long long* n`."""
    source = f"""extern "C" __global__ void entry(double* x) {{
        extern __shared__ double near[];
        long long* const n = (long long*)x;
        {body} }}"""
    program = Executable(compiled(source, "compute_80").ptx, "entry")
    numbers = np.array(numbers)
    place = (numbers.ctypes.data, numbers.nbytes)
    program.launch(1, threads, shared_bytes, [np.uint64(place[0])], [place])
    return numbers.tolist()


def test_real_numbers_are_rounded_as_a_gpu_rounds_them():
    body = """const double a = x[0], b = x[1], tiny = x[2];
        x[0] = fma(a, a, -b), x[1] = a * a - b, x[2] = sqrt(a) / b;
        x[3] = (float)a * (float)b, x[4] = (float)tiny * (float)tiny;"""
    a = 1.1
    fused = float(Fraction(a) ** 2 - Fraction(a * a))
    in_single = float(np.float32(a) * np.float32(a * a))
    assert fused != 0
    # CuPy has subnormal floats flushed to zero.
    expected = [fused, 0, math.sqrt(a) / (a * a), in_single, 0]
    assert executed(body, [a, a * a, 1e-20, 9, 9]) == expected


def test_integers_have_their_signs_and_widths():
    body = """const long long a = n[0], b = n[1];
        n[0] = a / b, n[1] = a % b, n[2] = a >> b, n[3] = (unsigned long long)a >> 60;
        n[4] = __clzll(b), n[5] = __popc((int)a), n[6] = (short)(a * b * 1000);"""
    expected = [-14, -2, -1, 15, 61, (-100 % 2**32).bit_count(), (-700_000 + 2**15) % 2**16 - 2**15]
    assert executed(body, [-100, 7, 0, 0, 0, 0, 0]) == expected


@pytest.mark.parametrize(
    ("body", "fault"),
    [
        ("x[threadIdx.x + 1] = 1;", "address in no array"),
        ("*(double*)((char*)x + 4) = 1;", "misaligned"),
        ("x[0] = threadIdx.x;", "race"),
        ("x[threadIdx.x] = near[threadIdx.x];", "read before it is written"),
        ("near[threadIdx.x + 1] = 1;", "shared address out of bounds"),
    ],
)
def test_a_bad_access_is_a_fault(body, fault):
    with pytest.raises(KernelFaultError, match=fault):
        executed(body, [0.0, 0.0], threads=2, shared_bytes=16)


def test_an_approximate_instruction_is_refused():
    with pytest.raises(UnsupportedError, match="approx"):
        executed("x[0] = __sinf(x[0]);", [1.0])


def root_one_bit_high(ptx):
    """After each root of a float."""
    lines = []
    for line in ptx.splitlines():
        lines.append(line)
        if "sqrt.rn.ftz.f32" in line:
            result = line.split()[1].strip(",")
            lines.append(f"mul.rn.f32 {result}, {result}, 0f3F800001;")
    return "\n".join(lines)


def test_one_wrong_bit_shows_in_the_comparison_with_the_cpu(cpu, stand_in):
    case = run_of(small(replicas=2, run__precision="single"))
    for edit_ptx, is_same in ((str, True), (root_one_bit_high, False)):
        stand_in(edit_ptx=edit_ptx)
        assert (
            bits_of(final_state(CudaBackend(), case)) == bits_of(final_state(cpu, case))
        ) == is_same
