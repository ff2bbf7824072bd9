"""The statistical tests that turn measurements into verdicts.

A claim holds only if the data fit it and also rule out its nearest rival. Data that fit both leave
it undecided, so a noisy run can confirm nothing. Nor can a run confirm a claim that was shaped by
its own data: mark such a claim with `found`.
"""

from dataclasses import dataclass, replace
from typing import Any, Literal, NamedTuple

import numpy as np

from .measured import Measured, measured

SIGMAS = 4.0
# For the worst of some dozens of values.
SIGMAS_OF_MANY = 4.5

Outcome = Literal["holds", "fails", "undecided", "no value"]
_OUR_VERDICTS = {"holds": "confirmed", "fails": "CONTRADICTED", "undecided": "inconclusive"}
_PAPERS_VERDICTS = {"holds": "reproduced", "fails": "differs", "undecided": "open"}
RESTS_ON_A_GUESS = "it fits only thanks to the allowance, whose size is a guess"


class Allowance(NamedTuple):
    """The size of what a claim itself neglects, such as higher orders, and what that is."""

    size: float
    reason: str
    is_guess: bool = False  # the size was neither derived nor measured for this quantity

    def __str__(self) -> str:
        return f"{self.size:.2g}{', a guess' * self.is_guess}: {self.reason}"


class Rival(NamedTuple):
    """What else might be true, and the value that it predicts."""

    name: str
    value: Any


class OffBy(NamedTuple):
    """The rival where no theory offers one: a deviation of this size, of either sign, anywhere."""

    size: float


@dataclass(frozen=True)
class Claim:
    text: str
    stated: str
    ours: str
    rival: str
    allowance: str
    outcome: Outcome
    is_papers: bool = False
    differs_because: str = ""  # for a claim of the paper's that is known to fail
    open_because: str = ""  # for one that no run of ours can decide
    found_because: str = ""  # for one that was written or changed after its data were seen

    @property
    def verdict(self) -> str:
        if self.found_because and self.outcome == "holds":
            return "found"
        return (_PAPERS_VERDICTS if self.is_papers else _OUR_VERDICTS).get(self.outcome, "NO VALUE")

    @property
    def reason(self) -> str:
        """Why the claim is found, differs or stays undecided, if its study says so."""
        reasons = {
            "holds": self.found_because,
            "fails": self.differs_because,
            "undecided": self.open_because,
        }
        return reasons.get(self.outcome, "")

    def is_as_described(self, must_decide: bool) -> bool:
        """Whether the outcome is the one that the study's text reports."""
        if self.outcome == "undecided":
            return bool(self.open_because) or not must_decide
        return self.outcome == ("fails" if self.differs_because else "holds")


def of_paper(claim: Claim, differs_because: str = "") -> Claim:
    """Marks a claim as the paper's, so that it counts as reproduced, differing or open."""
    return replace(claim, is_papers=True, differs_because=differs_because)


def found(claim: Claim, because: str) -> Claim:
    """Marks a claim whose statement or test was written or changed after its data were seen.

    It is tested like any other, but if it holds it is "found", and neither confirmed nor
    reproduced. `because` tells the reader what was taken from the data.
    """
    if not because:
        raise ValueError(f"Say what was taken from the data for the claim {claim.text!r}.")
    return replace(claim, found_because=because)


def left_open(text: str, stated: str, ours: Measured | str, because: str) -> Claim:
    """A claim that is listed although no run of ours can decide it."""
    return Claim(text, stated, str(ours), "", "", "undecided", open_because=because)


def _sigmas(gap: Any, sem: Any) -> Any:
    """How many standard errors a gap is wide, also where the error is 0."""
    with np.errstate(all="ignore"):
        return np.where(gap > 0, gap / np.asarray(sem, float), 0)


def _away(name: str, sigmas: float) -> str:
    return f"{name} ({np.floor(sigmas):.0f}σ)" if np.isfinite(sigmas) else name


def _distance_to(
    rival: Rival | OffBy, ours: Measured, expected: Measured, slack: float
) -> tuple[str, float]:
    """The rival in words, and the standard errors by which the run rules it out.

    That is the lesser of its distances from the data and from the claim, so that a fluctuation
    away from the rival does not decide what the run is too short to resolve.
    """
    miss = ours - expected
    if isinstance(rival, OffBy):
        nearest = _sigmas(rival.size - slack - np.abs(miss.value), miss.sem)
        return f"off by {rival.size:.2g}", float(np.min(nearest))
    other = measured(rival.value)
    gap = ours - other
    from_data = _sigmas(np.abs(gap.value) - slack, gap.sem)
    from_claim = _sigmas(
        np.abs(other.value - expected.value) - slack, np.hypot(miss.sem, other.sem)
    )
    value = "" if np.ndim(ours.value) else f": {other.value:.3g}".replace("-", "−")
    return rival.name + value, float(min(np.max(from_data), np.max(from_claim)))


def equals(
    text: str,
    ours: Measured,
    expected: Measured | Any,
    rival: Rival | OffBy,
    allowance: Allowance | None = None,
) -> Claim:
    """Tests a number, or each value of a profile, of which it shows the most significant miss.

    A claim that fits only thanks to a guessed allowance is undecided, however long the run.
    """
    expected, slack = measured(expected), allowance.size if allowance else 0
    miss = ours - expected
    if np.ndim(miss.value) == 0:
        limit, stated, shown = SIGMAS, str(expected), str(ours)
    else:
        worst = np.argmax(_sigmas(np.abs(miss.value), miss.sem))
        limit, stated = SIGMAS_OF_MANY, "no deviation"
        shown = f"worst of {miss.value.size}: {miss[np.unravel_index(worst, miss.value.shape)]}"

    name, distance = _distance_to(rival, ours, expected, slack)
    outcome: Outcome = "holds" if distance > limit else "undecided"
    open_because = ""
    if np.max(_sigmas(np.abs(miss.value) - slack, miss.sem)) > limit:
        outcome = "fails"
    elif allowance and allowance.is_guess and np.max(_sigmas(np.abs(miss.value), miss.sem)) > limit:
        outcome, open_because = "undecided", RESTS_ON_A_GUESS
    if not np.all(np.isfinite(miss.value) & np.isfinite(miss.sem)):
        outcome = "no value"
    allowed = str(allowance) if allowance else ""
    against = "" if outcome == "fails" else _away(name, distance)
    return Claim(text, stated, shown, against, allowed, outcome, open_because=open_because)


def _beyond(text: str, ours: Measured, bound: float, sign: int) -> Claim:
    lead = sign * (ours.value - bound)
    distance = float(_sigmas(lead, ours.sem))
    outcome: Outcome = "holds" if distance > SIGMAS else "undecided"
    if _sigmas(-lead, ours.sem) > SIGMAS:
        outcome = "fails"
    if not np.isfinite(lead + ours.sem):
        outcome = "no value"
    side, other = ("above", "less") if sign > 0 else ("below", "more")
    against = "" if outcome == "fails" else _away(f"{bound:.4g} or {other}", distance)
    return Claim(text, f"{side} {bound:.4g}", str(ours), against, "", outcome)


def exceeds(text: str, ours: Measured, bound: float) -> Claim:
    """The rival of an inequality is its opposite."""
    return _beyond(text, ours, bound, 1)


def stays_below(text: str, ours: Measured, bound: float) -> Claim:
    return _beyond(text, ours, bound, -1)
