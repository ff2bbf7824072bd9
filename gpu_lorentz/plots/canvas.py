"""Makes new figures: through pyplot for the user, and without it for a command's files."""

from collections.abc import Callable
from contextvars import ContextVar
from typing import Any, cast

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ..errors import InputError

COLUMN_INCHES = (3.4, 2.55)

_MOST_PANELS = 64
_MOST_CURVES = 1000
_is_for_file = ContextVar("is_for_file", default=False)


class CrowdedFigureError(InputError):
    """A figure that would take minutes to draw, and could then not be read."""


def new_figure(inches: tuple[float, float]) -> Figure:
    if _is_for_file.get():
        return Figure(figsize=inches, layout="constrained")
    import matplotlib.pyplot as plt

    return plt.figure(figsize=inches, layout="constrained", dpi=150)


def axes_or_new(ax: Axes | None, inches: tuple[float, float] = COLUMN_INCHES) -> Axes:
    return ax or new_figure(inches).add_subplot()


def check_size(panels: int, curves: int) -> None:
    """Refuses a crowded figure that a command would draw unasked. A call in Python gets it."""
    if _is_for_file.get() and (panels > _MOST_PANELS or curves > _MOST_CURVES):
        raise CrowdedFigureError(f"over {_MOST_PANELS} panels or {_MOST_CURVES} curves")


def figure_of(draw: Callable[..., Axes], *arguments: Any, **options: Any) -> Figure:
    """The figure that a plotting function makes, without a display and unknown to pyplot."""
    token = _is_for_file.set(True)
    try:
        return cast(Figure, draw(*arguments, **options).figure)
    finally:
        _is_for_file.reset(token)
