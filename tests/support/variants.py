"""The kernel's variants as parameters of a test, each in its tier.

Compiling a variant takes far longer than testing it. So the first tier keeps to a few, which its
other tests need anyway.
"""

import pytest

from gpu_lorentz.native.source import VARIANTS, Variant

LATTICE = Variant("lattice", False)
TRACED_LATTICE = Variant("lattice", False, tracers=True)
TRACED_CURVED = Variant("curved", True, general=True, tracers=True)
TRACED_SINGLE = Variant("straight", True, "single", tracers=True)

COMMON = (
    *(LATTICE, Variant("straight", False), Variant("curved", False), Variant("lattice", True)),
    *(Variant("lattice", False, "single"), Variant("straight", False, general=True)),
    TRACED_LATTICE,
)


def is_quick(variant):
    """Whether one of the two tiers of `.ci/run` has it. Most with tracers are left to `slow`."""
    return not variant.tracers or variant in (TRACED_LATTICE, TRACED_CURVED, TRACED_SINGLE)


def in_tiers(cases, first):
    """The cases as parameters, of which all but `first` are in the second tier."""
    return [pytest.param(one, marks=() if one in first else pytest.mark.thorough) for one in cases]


def _every_variant(first):
    slow = [pytest.param(one, marks=pytest.mark.slow) for one in VARIANTS if not is_quick(one)]
    quick = in_tiers(filter(is_quick, VARIANTS), first)
    return pytest.mark.parametrize("variant", quick + slow, ids=str)


every_variant = _every_variant(COMMON)
# For a GPU, a variant is compiled twice more: to PTX, and from that for the host.
every_device_variant = _every_variant([LATTICE])
