"""Figures fit for one column of a paper.

Each function takes a dataset and optional Matplotlib axes, and returns the axes. A sweep gives a
curve for each run; narrow the dataset down with `sel` to choose among them.
"""

from .distributions import asymmetry, distribution
from .maps import heatmap
from .motion import animate, channel
from .profiles import density, mu_over_t, relaxation, temperature
from .sweeps import sweep
from .transport import helfand, spectra

__all__ = [
    "animate",
    "asymmetry",
    "channel",
    "density",
    "distribution",
    "heatmap",
    "helfand",
    "mu_over_t",
    "relaxation",
    "spectra",
    "sweep",
    "temperature",
]
