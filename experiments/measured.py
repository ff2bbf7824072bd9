"""Numbers with standard errors, and straight lines through them."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

import gpu_lorentz


@dataclass(frozen=True)
class Measured:
    """Arithmetic takes the two sides to be independent; within one run, use `Result.derive`."""

    value: Any
    sem: Any = 0.0

    def __str__(self) -> str:
        return str(gpu_lorentz.Estimate(self.value, self.sem)).replace("-", "−").replace("e−", "e-")

    def __getitem__(self, index: Any) -> "Measured":
        return Measured(self.value[index], np.broadcast_to(self.sem, np.shape(self.value))[index])

    def __add__(self, other: "Measured | Any") -> "Measured":
        other = measured(other)
        return Measured(self.value + other.value, np.hypot(self.sem, other.sem))

    def __neg__(self) -> "Measured":
        return self * -1

    def __sub__(self, other: "Measured | Any") -> "Measured":
        return self + -measured(other)

    def __rsub__(self, other: float) -> "Measured":
        return -self + other

    def __mul__(self, other: "Measured | Any") -> "Measured":
        other = measured(other)
        sem = np.hypot(self.sem * other.value, other.sem * self.value)
        return Measured(self.value * other.value, sem)

    def __truediv__(self, other: "Measured | Any") -> "Measured":
        other = measured(other)
        return self * Measured(1 / other.value, other.sem / other.value**2)

    def log(self) -> "Measured":
        """The logarithm of the absolute value."""
        return Measured(np.log(np.abs(self.value)), self.sem / np.abs(self.value))

    def pooled(self) -> "Measured":
        """The mean of independent measurements of one number, weighted by their precision."""
        weights = 1 / np.square(self.sem)
        return Measured(np.sum(weights * self.value) / weights.sum(), weights.sum() ** -0.5)

    @property
    def percent(self) -> str:
        return f"({self * 100})%"


def measured(number: Measured | Any) -> Measured:
    return number if isinstance(number, Measured) else Measured(number)


def stack(*numbers: Measured) -> Measured:
    return Measured(np.array([n.value for n in numbers]), np.array([n.sem for n in numbers]))


def slope(x: Any, y: Any, weights: Any = None) -> Any:
    """The slope of the least-squares line through `y` along its last axis."""
    x, y = np.asarray(x, float), np.asarray(y, float)
    weights = np.ones(x.shape[-1]) if weights is None else weights
    centred = x - np.average(x, axis=-1, weights=weights, keepdims=True)
    return np.sum(weights * centred * y, axis=-1) / np.sum(weights * centred**2, axis=-1)


class Line(NamedTuple):
    intercept: Measured
    slope: Measured

    def __call__(self, x: Any) -> Any:
        return self.intercept.value + self.slope.value * x


def line(x: Any, y: Measured) -> Line:
    """The weighted least-squares line through independent points, such as those of a sweep."""
    weights = 1 / np.square(y.sem)
    centre, middle = np.average(x, weights=weights), y.pooled()
    spread = np.sum(weights * (x - centre) ** 2)
    rise = Measured(slope(x, y.value, weights), spread**-0.5)
    return Line(middle - rise * centre, rise)


def exponent(x: Any, y: Measured) -> Measured:
    """The exponent of the power law through independent points."""
    return line(np.log(x), y.log()).slope
