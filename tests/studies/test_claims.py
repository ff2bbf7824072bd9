"""A verdict says what the data can tell, and no more."""

import math

import numpy as np
import pytest

from experiments.claims import (
    RESTS_ON_A_GUESS,
    Allowance,
    OffBy,
    Rival,
    equals,
    exceeds,
    found,
    left_open,
    of_paper,
    stays_below,
)
from experiments.measured import Measured, exponent, line

HALF_INTEGER = Rival("the next half-integer", 1.5)


@pytest.mark.parametrize(
    ("value", "sem", "verdict"),
    [
        (1.98, 0.03, "confirmed"),
        (1.78, 0.09, "inconclusive"),  # it fits 2, and it fits 3/2
        (2.4, 0.2, "inconclusive"),  # far from 3/2 by chance: such a run cannot tell the two apart
        (1.78, 0.03, "CONTRADICTED"),
        (math.nan, 0.03, "NO VALUE"),
        (2.0, math.nan, "NO VALUE"),
        (2.0, math.inf, "NO VALUE"),
    ],
)
def test_a_claim_must_fit_and_its_rival_must_not(value, sem, verdict):
    assert equals("", Measured(value, sem), 2, HALF_INTEGER).verdict == verdict


def test_an_allowance_is_printed_and_shields_the_rival_too():
    ours, none = Measured(-0.24, 0.04), Rival("no effect", 0)
    assert equals("", ours, -0.308, none).verdict == "confirmed"
    loose = equals("", ours, -0.308, none, Allowance(0.3, "the ends"))
    assert (loose.verdict, loose.allowance) == ("inconclusive", "0.3: the ends")
    sharp = Measured(-0.24, 0.01)
    assert equals("", sharp, -0.308, none).verdict == "CONTRADICTED"
    assert equals("", sharp, -0.308, none, Allowance(0.05, "")).verdict == "confirmed"


def test_an_allowance_narrows_the_room_to_a_deviation_of_a_stated_size():
    ours = Measured(1.0, 0.01)
    assert equals("", ours, 1, OffBy(0.05)).verdict == "confirmed"
    assert equals("", ours, 1, OffBy(0.05), Allowance(0.02, "")).verdict == "inconclusive"


@pytest.mark.parametrize(
    ("value", "sem", "if_known", "if_guessed", "reason"),
    [
        (-0.010, 0.0036, "confirmed", "confirmed", ""),  # it does not need the allowance
        (-0.038, 0.0036, "confirmed", "inconclusive", RESTS_ON_A_GUESS),
        (-0.038, 0.02, "inconclusive", "inconclusive", ""),  # a longer run may decide
        (-0.070, 0.0036, "CONTRADICTED", "CONTRADICTED", ""),
        (math.nan, 0.0036, "NO VALUE", "NO VALUE", ""),
    ],
)
@pytest.mark.parametrize("is_profile", [False, True])
def test_no_claim_holds_by_a_guess(value, sem, if_known, if_guessed, reason, is_profile):
    ours = Measured(np.array([0, value]) if is_profile else value, sem)
    known, guessed = (
        equals("", ours, 0, OffBy(0.15), Allowance(0.046, "the next order", is_guess))
        for is_guess in (False, True)
    )
    assert (known.verdict, guessed.verdict, guessed.reason) == (if_known, if_guessed, reason)
    assert guessed.allowance == "0.046, a guess: the next order"
    assert guessed.is_as_described(True) == (if_guessed == "confirmed" or bool(reason))


@pytest.mark.parametrize(
    ("value", "ours", "papers", "reason"),
    [
        (0.5, "found", "found", "why"),
        (0.1, "inconclusive", "open", ""),
        (-0.5, "CONTRADICTED", "differs", ""),
    ],
)
def test_a_found_claim_is_never_confirmed_and_can_still_fail(value, ours, papers, reason):
    claim = found(exceeds("", Measured(value, 0.1), 0), "why")
    assert (claim.verdict, of_paper(claim).verdict, claim.reason) == (ours, papers, reason)
    assert claim.is_as_described(True) == (ours == "found")


def test_a_found_claim_must_say_why():
    with pytest.raises(ValueError, match="what was taken from the data"):
        found(exceeds("", Measured(1, 0.1), 0), "")


def test_the_error_of_what_is_stated_limits_the_verdict():
    ours, rival = Measured(-1.6, 0.01), Rival("", -1.74)
    assert equals("", ours, Measured(-1.59, 0.02), rival).verdict == "confirmed"
    assert equals("", ours, Measured(-1.59, 0.04), rival).verdict == "inconclusive"


@pytest.mark.parametrize(
    ("value", "sem", "verdict"),
    [(0.1, 0.1, "confirmed"), (0, 0.3, "inconclusive"), (-0.5, 0.1, "CONTRADICTED")],
)
def test_one_point_decides_about_a_profile(value, sem, verdict):
    profile = Measured(np.array([0, value, 0]), np.array([0.1, sem, 0.1]))
    assert equals("", profile, 0, OffBy(1)).verdict == verdict


def test_a_rival_profile_needs_to_miss_in_one_place_only():
    profile = Measured(np.zeros(3), np.full(3, 0.1))
    assert equals("", profile, 0, Rival("", np.array([0, 0.6, 0]))).verdict == "confirmed"
    assert equals("", profile, 0, Rival("", np.full(3, 0.4))).verdict == "inconclusive"


@pytest.mark.parametrize(
    ("gap", "verdict"),
    [(0.5, "confirmed"), (0.3, "inconclusive"), (-0.3, "inconclusive"), (-0.5, "CONTRADICTED")],
)
def test_an_inequality_must_be_significant(gap, verdict):
    assert exceeds("", Measured(1 + gap, 0.1), 1).verdict == verdict
    assert stays_below("", Measured(1 - gap, 0.1), 1).verdict == verdict
    assert exceeds("", Measured(math.nan, 0.1), 1).verdict == "NO VALUE"


@pytest.mark.parametrize(
    ("value", "reason", "verdict", "at_quick", "at_paper"),
    [
        (0.5, "", "reproduced", True, True),
        (-0.5, "", "differs", False, False),
        (-0.5, "known", "differs", True, True),
        (0.5, "known", "reproduced", False, False),  # the text would be out of date
        (0.1, "", "open", True, False),
        (math.nan, "known", "NO VALUE", False, False),
    ],
)
def test_a_claim_of_the_papers_must_come_out_as_described(
    value, reason, verdict, at_quick, at_paper
):
    claim = of_paper(exceeds("", Measured(value, 0.1), 0), reason)
    assert claim.verdict == verdict
    assert [claim.is_as_described(must) for must in (False, True)] == [at_quick, at_paper]


def test_what_cannot_be_run_is_open_and_no_failure():
    claim = of_paper(left_open("", "", "not run", "there is no such wall"))
    assert (claim.verdict, claim.is_as_described(True)) == ("open", True)


def test_a_line_has_the_values_and_errors_of_weighted_least_squares():
    x, sem = np.array([1.0, 2, 4, 7]), np.array([0.1, 0.3, 0.2, 0.5])
    y = np.array([3.1, 4.7, 9.2, 14.0])
    (slope, intercept), covariance = np.polyfit(x, y, 1, w=1 / sem, cov="unscaled")
    fit = line(x, Measured(y, sem))
    assert (fit.slope.value, fit.intercept.value) == pytest.approx((slope, intercept))
    assert (fit.slope.sem, fit.intercept.sem) == pytest.approx(np.sqrt(np.diag(covariance)))
    assert exponent(x, Measured(-3 * x**-0.7, sem)).value == pytest.approx(-0.7)
