"""The processors that a kernel can be compiled for: this very one, or a whole family."""

import platform
from typing import NamedTuple

from ..machine import processor_features


class Family(NamedTuple):
    name: str
    flags: tuple[str, ...]
    needs: frozenset[str]


# Without this flag, g++ copies 64-byte vectors in halves, and the next load waits for them.
_WIDE = "-mprefer-vector-width=512"
_AVX2 = frozenset({"avx2", "fma", "bmi2"})
_AVX512 = ("avx512f", "avx512dq", "avx512vl", "avx512bw")
_ANY = Family(f"any {platform.machine()}", (), frozenset())

NATIVE: tuple[str, ...]
FAMILIES: tuple[Family, ...]  # the fastest first
if platform.machine().lower() in ("x86_64", "amd64"):
    NATIVE = ("-march=native", _WIDE)
    _WITH_AVX512 = ("-march=haswell", *(f"-m{name}" for name in _AVX512), _WIDE)
    FAMILIES = (
        Family("AVX-512", _WITH_AVX512, _AVX2.union(_AVX512)),
        Family("AVX2", ("-march=haswell",), _AVX2),
        _ANY,
    )
else:
    NATIVE, FAMILIES = ("-mcpu=native",), (_ANY,)


def own_families() -> list[Family]:
    """Those that this processor belongs to."""
    return [family for family in FAMILIES if family.needs <= processor_features()]
