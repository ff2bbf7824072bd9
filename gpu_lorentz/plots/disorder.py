"""The discs that some replicas have drawn, which a mean over channels hides."""

import xarray as xr
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Normalize

from ..analysis.dimensions import run_of
from .canvas import new_figure
from .plane import add_labels, add_notes, disc_images, draw_discs, inches_of, set_view, view_of

_REPLICAS = 2
_SCALE = 0.65  # of a picture of the channel


def channels(dataset: xr.Dataset) -> Axes:
    """Draws one run's first replicas, with discs coloured by η, and returns the first axes."""
    run = run_of(dataset.isel(drive=0, missing_dims="ignore"))
    geometry, count = run.geometry, min(_REPLICAS, run.replicas)
    discs, (length, height, notes) = run.discs_in(range(count)), view_of(geometry)
    width, tall = inches_of(length, height)
    if height > length / 3:
        figure = new_figure((count * (_SCALE * width + 0.4), _SCALE * tall + 0.3))
        axes = figure.subplots(1, count, squeeze=False)
    else:
        axes = new_figure((width, count * (tall + 0.2))).subplots(count, squeeze=False)
    colours = ScalarMappable(Normalize(0, discs.eta.max() or 1), "YlOrBr")
    for replica, ax in enumerate(axes.flat):
        set_view(ax, geometry, length, height)
        shown = disc_images(geometry, discs.radius[replica], ax)[1]
        faces = colours.to_rgba(discs.eta[replica, shown])
        draw_discs(ax, geometry, discs.radius[replica], facecolors=faces)
        add_labels(ax, colours, r"disc inertia $\eta$")
        add_notes(ax, [f"replica {replica}", *notes])
    return axes.flat[0]
