"""The kernel's variants as parameters of a test, each in its tier.

Compiling a variant takes far longer than testing it. So the first tier keeps to a few, which its
other tests need anyway, and the second to every pair of choices. The rest is left to `slow`.
"""

import pytest

from gpu_lorentz.native.source import VARIANTS, Variant

LATTICE = Variant("lattice", False)
TRACED_LATTICE = Variant("lattice", False, tracers=True)
TRACED_CURVED = Variant("curved", True, general=True, tracers=True)
TRACED_SINGLE = Variant("straight", True, "single", tracers=True)
THERMOSTATTED = Variant("lattice", False, general=True, terminals=True)
WALLED = Variant("straight", False, general=True, terminals=True)
WALLED_IN_FIELDS = Variant("curved", True, general=True, terminals=True)

COMMON = (
    *(LATTICE, Variant("straight", False), Variant("curved", False), Variant("lattice", True)),
    *(Variant("lattice", False, "single"), Variant("straight", False, general=True)),
    *(TRACED_LATTICE, WALLED),
)
IN_PAIRS = (
    *(*COMMON, TRACED_CURVED, TRACED_SINGLE, WALLED_IN_FIELDS, Variant("curved", True, "single")),
    *(Variant("lattice", True, general=True), THERMOSTATTED._replace(tracers=True)),
)


def is_quick(variant):
    """Whether one of the two tiers of `.ci/run` has it."""
    return variant in IN_PAIRS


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
# For a test that takes `backend` and needs a variant other than LATTICE.
cuda_in_second_tier = pytest.mark.parametrize(
    "backend", in_tiers(["cpu", "cuda", "reference"], ["cpu", "reference"]), indirect=True
)
