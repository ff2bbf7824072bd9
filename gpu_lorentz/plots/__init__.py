"""Figures fit for one column of a paper.

Each function takes a dataset and optional Matplotlib axes, and returns the axes. A sweep gives a
curve for each run; narrow the dataset down with `sel` to choose among them.
"""

from .chaos import convergence, lyapunov, section
from .distributions import asymmetry, distribution
from .maps import heatmap
from .motion import animate, channel
from .profiles import density, mu_over_t, relaxation, temperature
from .sweeps import sweep
from .tracers import autocorrelation, displacement, transmission
from .transport import helfand, spectra

__all__ = [
    "animate",
    "asymmetry",
    "autocorrelation",
    "channel",
    "convergence",
    "density",
    "displacement",
    "distribution",
    "heatmap",
    "helfand",
    "lyapunov",
    "mu_over_t",
    "relaxation",
    "section",
    "spectra",
    "sweep",
    "temperature",
    "transmission",
]
