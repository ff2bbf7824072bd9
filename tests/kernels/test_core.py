"""Random numbers and elementary functions."""

import numpy as np
import pytest

from gpu_lorentz.backends.reference import randomness
from tests.support.probe import probe
from tests.support.slow_flight import mp

# Counter, key and result: the known answers that Random123 publishes for Philox4x32-10.
KNOWN_ANSWERS = [
    ((0, 0, 0, 0), (0, 0), (0x6627E8D5, 0xE169C58D, 0xBC57AC4C, 0x9B00DBD8)),
    ((0xFFFFFFFF,) * 4, (0xFFFFFFFF,) * 2, (0x408F276D, 0x41C83B0E, 0xA20BC7C6, 0x6D5451FD)),
    (
        (0x243F6A88, 0x85A308D3, 0x13198A2E, 0x03707344),
        (0xA4093822, 0x299F31D0),
        (0xD16CFE09, 0x94FDCCEB, 0x5001E420, 0x24126EA1),
    ),
]


@pytest.mark.parametrize(("counter", "key", "result"), KNOWN_ANSWERS)
def test_philox_gives_the_published_answers(counter, key, result):
    body = """
      const Four<Int> counter{Int(in[0]), Int(in[1]), Int(in[2]), Int(in[3])};
      const auto seed = Int(Bits(in[5]) << 32 | Bits(in[4]));
      const auto w = philox(counter, [&](int round) { return round_key(seed, round); });
      out[0] = w.a & kLowWord, out[1] = w.b & kLowWord;
      out[2] = w.c & kLowWord, out[3] = w.d & kLowWord;"""
    words = probe("core/random.h", body, *([word] for word in counter + key), outputs=4)
    assert tuple(words[:, 0]) == result
    assert randomness.philox(*counter, *key) == result


def test_contraction_is_off():
    x = 1 + 2.0**-30
    assert probe("core/number.h", "out[0] = in[0] * in[0] - in[1];", [x], [x * x]) == 0


def test_logarithm_and_exponential_are_right_to_rounding():
    x = np.exp(np.random.default_rng(1).uniform(-25, 3, 5000))
    body = "out[0] = logarithm(in[0]), out[1] = exponential(-in[0]);"
    logs, exponentials = probe("core/elementary.h", body, x, outputs=2)
    np.testing.assert_allclose(logs, np.log(x), rtol=1e-15)
    np.testing.assert_allclose(exponentials, np.exp(-x), rtol=2e-15)


def test_direction_is_right_to_rounding():
    turns = np.concatenate([np.random.default_rng(2).uniform(-3, 3, 300), np.arange(-16, 17) / 8])
    body = "out[0] = direction(in[0]).x, out[1] = direction(in[0]).y;"
    x, y = probe("core/elementary.h", body, turns, outputs=2)
    exact = [complex(mp.expjpi(2 * mp.mpf(turn))) for turn in turns]
    np.testing.assert_allclose(x + 1j * y, exact, atol=4e-16, rtol=0)


def test_stumpff_functions_hold_from_tiny_to_large_angles():
    angles = np.concatenate([np.geomspace(1e-12, 30, 200), [1, 1 + 1e-15]])
    body = "const auto s = stumpff(in[0]); out[0] = s.c1, out[1] = s.c2, out[2] = s.c3;"
    found = probe("core/elementary.h", body, angles, outputs=3)
    exact = [
        [float(c) for c in (mp.sin(a) / a, (1 - mp.cos(a)) / a**2, (a - mp.sin(a)) / a**3)]
        for a in map(mp.mpf, angles)
    ]
    np.testing.assert_allclose(found.T, exact, atol=5e-16, rtol=0)
