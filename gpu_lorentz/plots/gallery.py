"""Every figure that a dataset allows."""

from functools import partial

import xarray as xr
from matplotlib.figure import Figure

from ..analysis.dimensions import estimates, swept_keys
from ..errors import warn
from ..statistics.distributions import QUANTITIES
from .chaos import convergence, largest, lyapunov
from .distributions import asymmetry, distribution
from .maps import MAPS, panels
from .profiles import density, mu_over_t, relaxation, temperature
from .style import figure_of
from .sweeps import sweep
from .tracers import autocorrelation, displacement, transmission
from .transport import helfand, spectra

_RELAXING = ("temperature", "density", "particles", "particle_current", "energy_current")
_SWEPT = ("particle_current", "energy_current", "particles")
_SWEPT_TRANSPORT = ("onsager_reduced", "kappa")
_SWEPT_PARTICLES = (
    *("self_diffusion", "mean_residence_time", "mean_path", "transmission"),
    *("lyapunov", "ks_entropy"),
)


def _has_one_way_out(dataset: xr.Dataset) -> bool:
    """Then nothing crosses: the transmission is 0 at the reservoir, and NaN at the wall."""
    return bool(dataset["transmission"].isnull().any() and not (dataset["transmission"] > 0).any())


def figures_of(
    dataset: xr.Dataset, swept: list[str] | None = None, against: str | None = None
) -> dict[str, Figure]:
    """By file name. `swept` names the estimates to draw against the key `against`."""
    lag = "tracer_lag" if "tracer_lag" in dataset.dims else "lag"
    # For each figure: the variable and the dimension that it needs, and how it is drawn.
    recipes: dict[str, tuple] = {
        "temperature": ("temperature", "x", temperature),
        "density": ("density", "x", density),
        "mu_over_t": ("mu_over_t", "x", mu_over_t),
        **{f"{n}_distribution": (f"{n}_distribution", n, distribution, n) for n in QUANTITIES},
        "vx_asymmetry": ("vx_asymmetry", "vx", asymmetry),
        **{f"{n}_relaxation": (f"{n}_series", "time", relaxation, n) for n in _RELAXING},
        **{f"{n}_map": (f"{n}_map", "map_x", panels, n) for n in MAPS},
        "spectra": ("spectrum", "frequency", spectra),
        "helfand": ("helfand_moment", "lag", helfand),
        "mean_square_displacement": ("mean_square_displacement", lag, displacement),
        "velocity_autocorrelation": ("velocity_autocorrelation", lag, autocorrelation),
        "transmission": ("transmission", "side", transmission),
        "lyapunov": ("lyapunov", "exponent", lyapunov),
        "lyapunov_convergence": ("lyapunov_running", "elapsed", convergence),
    }
    known = estimates(dataset)
    if not swept and "transmission" in known and _has_one_way_out(dataset):
        known = [name for name in known if name != "transmission"]
    if not swept and (swept_keys(dataset) or against):
        usual = _SWEPT_TRANSPORT if "onsager" in dataset else _SWEPT
        swept = [name for name in (*usual, *_SWEPT_PARTICLES) if name in known]
    sweeps = {
        f"{name}_sweep": figure_of(largest if name == "lyapunov" else sweep, dataset, name, against)
        for name in swept or ()
    }
    figures = {}
    for name, (needed, dim, draw, *arguments) in recipes.items():
        if needed in known and dim in dataset.dims:
            try:
                make = draw if draw is panels else partial(figure_of, draw)
                figures[name] = make(dataset, *arguments)
            except (KeyError, ValueError) as error:  # the user has saved a selection
                warn(f"The figure {name} is left out: the dataset lacks a part of it ({error}).")
    return figures | sweeps
