"""What is read from a run's sums where the data themselves decide how: a window, or an order."""

from typing import NamedTuple

from .coordinates import Column
from .observable import Observable


class Readout(NamedTuple):
    observables: list[Observable]
    coordinates: dict[str, Column]
    doubts: list[str | None]
