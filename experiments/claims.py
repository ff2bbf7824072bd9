"""Numbers with errors, and the statistical checks that turn them into verdicts."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

import gpu_lorentz

SIGMAS = 4.0
# For the worst of some dozens of values.
SIGMAS_OF_MANY = 4.5


@dataclass(frozen=True)
class Measured:
    """Arithmetic takes the two sides to be independent; within one run, use `Result.derive`."""

    value: Any
    sem: Any = 0.0

    def __str__(self) -> str:
        return str(gpu_lorentz.Estimate(self.value, self.sem))

    def __getitem__(self, index: Any) -> "Measured":
        return Measured(self.value[index], self.sem[index])

    def __add__(self, other: "Measured | float") -> "Measured":
        other = measured(other)
        return Measured(self.value + other.value, np.hypot(self.sem, other.sem))

    def __sub__(self, other: "Measured | float") -> "Measured":
        return self + measured(other) * -1

    def __mul__(self, other: "Measured | float") -> "Measured":
        other = measured(other)
        sem = np.hypot(self.sem * other.value, other.sem * self.value)
        return Measured(self.value * other.value, sem)

    def __truediv__(self, other: "Measured | float") -> "Measured":
        other = measured(other)
        return self * Measured(1 / other.value, other.sem / other.value**2)


def measured(number: Measured | Any) -> Measured:
    return number if isinstance(number, Measured) else Measured(number)


class Claim(NamedTuple):
    text: str
    stated: str  # by the paper, or by theory
    ours: str
    verdict: str
    holds: bool


def _checked(text: str, stated: str, ours: object, holds: Any, verdict: str = "confirmed") -> Claim:
    return Claim(text, stated, str(ours), verdict if holds else "FAILED", bool(holds))


def _excess(ours: Measured, expected: Measured | Any, allowance: float) -> Any:
    """Standard errors by which the difference goes beyond `allowance`."""
    difference = ours - expected
    beyond = np.maximum(np.abs(difference.value) - allowance, 0)
    with np.errstate(all="ignore"):
        return np.where(beyond == 0, 0, beyond / np.asarray(difference.sem, float))


def equals(text: str, ours: Measured, expected: Measured | float, allowance: float = 0) -> Claim:
    """`allowance` is for what the claim itself neglects, such as higher orders."""
    stated = str(measured(expected)) + (f" (to {allowance:.2g})" if allowance else "")
    return _checked(text, stated, ours, _excess(ours, expected, allowance) < SIGMAS)


def all_equal(text: str, ours: Measured, expected: Any, allowance: float = 0) -> Claim:
    """Of a profile or a distribution. Shows the deviation that is most significant."""
    difference = ours - expected
    with np.errstate(all="ignore"):
        worst = np.unravel_index(
            np.argmax(np.abs(difference.value) / difference.sem), np.shape(ours.value)
        )
    holds = np.all(_excess(ours, expected, allowance) < SIGMAS_OF_MANY)
    stated = "no deviation" + (f" (to {allowance:.2g})" if allowance else "")
    return _checked(text, stated, f"worst of {np.size(ours.value)}: {difference[worst]}", holds)


def exceeds(text: str, ours: Measured, bound: float) -> Claim:
    return _checked(text, f"above {bound:.4g}", ours, ours.value - bound > SIGMAS * ours.sem)


def stays_below(text: str, ours: Measured, bound: float) -> Claim:
    return _checked(text, f"below {bound:.4g}", ours, bound - ours.value > SIGMAS * ours.sem)


def compared(
    text: str, ours: Measured, paper: Measured, check: Measured | None = None, allowance: float = 0
) -> Claim:
    """Says how far the paper's number is from ours.

    Where the two are known to differ, ours must meet `check`, from an independent program.
    """
    verdict = f"differs by {ours.value / paper.value - 1:+.1%}"
    if _excess(ours, paper, 0) < SIGMAS:
        verdict = f"agrees ({ours.value / paper.value - 1:+.1%})"
    holds = _excess(ours, check or paper, allowance) < SIGMAS
    return _checked(text, str(paper), ours, holds, verdict)


def finding(text: str, ours: Measured, null: float = 0, stated: str = "") -> Claim:
    """An open question: either answer is a result."""
    score = _excess(ours, null, 0)
    verdict = (
        f"not {null:g}: {score:.0f}σ"
        if score >= SIGMAS
        else f"null result: {score:.1f}σ from {null:g}"
    )
    return _checked(text, stated or "open", ours, np.isfinite(score), verdict)
