"""A readout: variables for which the data must first choose something, a window or an order."""

from typing import NamedTuple

from .coordinates import Column
from .observable import Observable


class Readout(NamedTuple):
    observables: list[Observable]
    coordinates: dict[str, Column]
    warnings: list[str | None]
