"""No cap is silent, and no check that cannot run."""

import pytest

from gpu_lorentz.plan.plan import plan_for
from tests.support.setups import MIRROR, closed, config, reservoir, run, small, thermal, warnings_of

COLD = {"gas__temperature": 50}


def told_of(settings, method=None):
    return " ".join(plan_for(settings, method).warnings)


@pytest.mark.parametrize(
    "settings",
    [
        *(config(discs=4, channel__eta=eta, **COLD) for eta in (1e8, 1e7, 1e-8)),
        config(reservoir(alpha=1e-5), **COLD),
        config(reservoir(density=1e-4), **COLD),
        config(reservoir(140), reservoir(160), field__magnetic=500),
    ],
)
def test_a_capped_warm_up_is_told(settings):
    assert "where the default is capped" in told_of(settings)


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        (config(reservoir(140), reservoir(160), run__warmup=1), "run.warmup = 1 falls below"),
        (config(thermal(), gas__particles=9, run__warmup=10, time=1, **COLD), "warm-up is short"),
        (config(reservoir(), MIRROR, field__electric=-1000), "start is capped"),
        (config(field__magnetic=10, **COLD), "Pinned orbits never meet the baths"),
        (closed(MIRROR, field__electric=5, gas__start="unpinned"), "heats the channel"),
        (config(channel__eta=0, measure__distributions=["spin"]), "no disc spins"),
        (config(channel__spacing=20, field__magnetic=0.1), "pinned_share leaves out"),
    ],
)
def test_a_warning(settings, words):
    assert words in told_of(settings)


@pytest.mark.parametrize("method", [None, "helfand", "green-kubo", "gradient"])
def test_the_defaults_need_none(method):
    assert told_of(config(reservoir(140), reservoir(160), discs=30), method) == ""


@pytest.mark.parametrize(
    "settings",
    [
        config(channel__eta=1e8),
        config(run__warmup=0),
        closed(MIRROR, field__electric=5, run__warmup=0),
        config(thermal(), MIRROR, gas__particles=9, run__warmup=0),
    ],
)
def test_a_start_in_equilibrium_needs_no_warm_up(settings):
    assert told_of(settings) == ""


@pytest.mark.parametrize(
    ("settings", "method", "words"),
    [
        (small(replicas=4), None, "checks for a drift cannot run"),
        (small(replicas=4), "helfand", "and for a plateau cannot run"),
        (small(replicas=10), "helfand", "can be too small"),
        (small(measure__frames=1), None, "check for a drift cannot run"),
        (small(measure__distributions=["energy"]), None, "boltzmann_chi2 is NaN"),
        (
            closed(temperature=1, field__electric=20, measure__distributions=["energy"]),
            None,
            "default ranges leave out",
        ),
    ],
)
def test_what_the_result_says(settings, method, words):
    assert words in str(warnings_of(run(settings, method=method)))
