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


def executed(body, numbers, threads=1, shared_bytes=0, seed=0):
    """`body` works on `double* x`, or on the same memory as `long long* n`."""
    source = f"""extern "C" __global__ void entry(double* x) {{
        extern __shared__ double near[];
        long long* const n = (long long*)x;
        const int t = threadIdx.x;
        {body} }}"""
    program = Executable(compiled(source, "compute_80").ptx, "entry")
    numbers = np.array(numbers)
    place = (numbers.ctypes.data, numbers.nbytes)
    program.launch(1, threads, shared_bytes, [np.uint64(place[0])], [place], seed)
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


def test_a_warp_s_collectives():
    body = """const int own = n[t];
        n[t] = __shfl_sync(~0U, own, 31 - t), n[32 + t] = __shfl_xor_sync(~0U, own, 3);
        n[64 + t] = __ballot_sync(~0U, own % 3 == 0), n[96 + t] = __reduce_min_sync(~0U, own);
        n[128 + t] = t < 5 ? __reduce_add_sync(31, own) : __any_sync(~31, own == 1);"""
    own = [(7 * t) % 32 - 9 for t in range(32)]
    thirds = sum(1 << t for t in range(32) if own[t] % 3 == 0)
    expected = [*own[::-1], *(own[t ^ 3] for t in range(32)), *[thirds] * 32, *[-9] * 32]
    expected += [sum(own[:5])] * 5 + [1] * 27
    assert executed(body, own + [0] * 128, threads=32) == expected


def test_a_block_s_barriers_and_atomics():
    body = """near[t] = t;
        const int odd = __syncthreads_count(t % 2);
        x[t] = near[63 - t] + 100 * odd + 10000 * __syncthreads_or(t == 40);
        atomicAdd(x + 64, 1.0);"""
    expected = [13_263 - t for t in range(64)] + [64]
    assert executed(body, [0.0] * 65, threads=64, shared_bytes=512) == expected


def test_threads_run_in_changing_orders():
    body = "n[1 + atomicAdd((int*)n, 1)] = t;"
    orders = {tuple(executed(body, [0] * 65, threads=64, seed=seed)[1:]) for seed in range(8)}
    assert len(orders) == 8
    assert {order[0] // 32 for order in orders} == {0, 1}
    assert all(sorted(order) == list(range(64)) for order in orders)


@pytest.mark.parametrize(
    ("body", "fault"),
    [
        ("near[t] = t; x[t] = near[t ^ 1];", "race|before it is written"),
        ("near[t] = t; __syncwarp(); x[t] = near[t ^ 32];", "race|before it is written"),
        ("near[t] = t; __syncwarp(); x[t] = near[t ^ 1]; near[t] = 0;", "race"),
        ("x[t] = __ballot_sync(~0U, x[t] > 0); x[t ^ 1] += 1;", "race"),  # which is no barrier
        ("x[t] = __ballot_sync(0xffff, t);", "not in its own mask"),
        ("if (t % 32 < 16) x[t] = __ballot_sync(~0U, t);", "never come"),
        ("if (t % 32 < 16) x[t] = __shfl_sync(0xffff, t, 20);", "outside the mask"),
        ("if (t < 32) __syncthreads();", "never come"),
    ],
)
def test_a_missing_barrier_or_a_wrong_mask_is_a_fault_in_any_order(body, fault):
    for seed in range(4):
        with pytest.raises(KernelFaultError, match=fault):
            executed(body, [0.0] * 64, threads=64, shared_bytes=512, seed=seed)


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


@pytest.mark.thorough
def test_one_wrong_bit_shows_in_the_comparison_with_the_cpu(cpu, stand_in):
    case = run_of(small(replicas=2, run__precision="single"))
    for edit_ptx, is_same in ((str, True), (root_one_bit_high, False)):
        stand_in(edit_ptx=edit_ptx, teams=False)
        assert (
            bits_of(final_state(CudaBackend(), case)) == bits_of(final_state(cpu, case))
        ) == is_same
