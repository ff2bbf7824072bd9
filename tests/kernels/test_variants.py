"""What `.ci/run` covers of the compile-time switches."""

import itertools

import pytest

from gpu_lorentz.diagnostics.selftest import runs_for
from gpu_lorentz.native.source import VARIANTS
from tests.support.variants import IN_PAIRS


def pairs_in(variants):
    return {pair for one in variants for pair in itertools.combinations(one._asdict().items(), 2)}


def test_the_quick_variants_have_every_pair_of_choices():
    assert pairs_in(IN_PAIRS) == pairs_in(VARIANTS)


@pytest.mark.parametrize("variant", IN_PAIRS, ids=str)
def test_a_variant_s_cases_run_on_that_variant(variant):
    assert variant in {run.variant for run in runs_for(variant)}
