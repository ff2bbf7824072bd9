"""The kernel's variants as parameters of a test. Most with tracers are in the slow tier."""

import pytest

from gpu_lorentz.native.source import VARIANTS, Variant

TRACED_LATTICE = Variant("lattice", False, tracers=True)
TRACED_CURVED = Variant("curved", True, general=True, tracers=True)
TRACED_SINGLE = Variant("straight", True, "single", tracers=True)


def is_quick(variant):
    return not variant.tracers or variant in (TRACED_LATTICE, TRACED_CURVED, TRACED_SINGLE)


every_variant = pytest.mark.parametrize(
    "variant",
    [pytest.param(one, marks=() if is_quick(one) else pytest.mark.slow) for one in VARIANTS],
    ids=str,
)
