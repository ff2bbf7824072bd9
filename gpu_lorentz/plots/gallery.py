"""Every figure that a dataset allows."""

import json
from collections.abc import Callable, Sequence
from functools import partial

import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ..analysis.dimensions import estimates, lengths_differ, point_dims, run_dims, swept_keys
from ..analysis.relevance import telling_estimates
from ..analysis.selecting import fixed_keys
from ..config.names import short_name
from ..errors import InputError, warn
from ..statistics.distributions import QUANTITIES
from ..statistics.transport import TRANSPORT
from .canvas import CrowdedFigureError, figure_of
from .chaos import convergence, lyapunov
from .coefficients import hall, onsager
from .disorder import channels
from .distributions import asymmetry, distribution
from .maps import MAPS, panels
from .profiles import by_species, density, mu_over_t, relaxation, temperature
from .scales import log_axes, make_logarithmic
from .style import FONT_POINTS, in_mathtext
from .sweeps import abscissa_of, sweep
from .tracers import autocorrelation, displacement, transmission
from .transport import helfand, spectra

# Draws a figure of a dataset.
Recipe = Callable[[xr.Dataset], Axes]

_PROFILES = {"temperature": temperature, "density": density, "mu_over_t": mu_over_t}
_RELAXING = ("temperature", "density", "particles", "particle_current", "energy_current")
_OF_BOTH_DRIVES = {"hall", *(one.name for one in TRANSPORT.observables)}
_SWEPT_TRANSPORT = ("kappa", "onsager_reduced", "onsager_transverse")
_SWEPT_PARTICLES = (
    *("self_diffusion", "mean_residence_time", "mean_path", "transmission"),
    *("lyapunov", "ks_entropy"),
)
_SWEPT_CURRENTS = (
    *("particle_current", "energy_current", "particle_current_y", "energy_current_y"),
    *("pinned_share", "particles"),
)


def _has_one_way_out(dataset: xr.Dataset) -> bool:
    """Whether only one wall is a reservoir. The transmission is then 0 there and NaN opposite."""
    return bool(dataset["transmission"].isnull().any() and not (dataset["transmission"] > 0).any())


def _run_recipes(dataset: xr.Dataset, known: list[str], along: str) -> dict[str, Recipe]:
    """The figures that draw each run's own curves, where the dataset has what they need."""
    lag = "tracer_lag" if "tracer_lag" in dataset.dims else "lag"
    # For each figure: the variable and the dimension that it needs, and how it is drawn.
    recipes: dict[str, tuple[str, str, Recipe]] = {
        "onsager": ("onsager_reduced", "flux", onsager),
        "hall": ("onsager_transverse", "flux", hall),
        "spectra": ("spectrum", "frequency", spectra),
        "helfand": ("helfand_moment", "lag", helfand),
        "lyapunov": ("lyapunov", "exponent", lyapunov),
        "lyapunov_convergence": ("lyapunov_running", "elapsed", convergence),
        "mean_square_displacement": ("mean_square_displacement", lag, displacement),
        "velocity_autocorrelation": ("velocity_autocorrelation", lag, autocorrelation),
        "transmission": ("transmission", "side", transmission),
    }
    for name, draw in _PROFILES.items():
        recipes[name] = name, "x", partial(draw, against=along)
        if run_dims(dataset):  # a single run has its species in that figure
            own = partial(by_species, name=name, against=along)
            recipes[f"species_{name}"] = f"species_{name}", "species", own
    for name in QUANTITIES:
        variable = f"{name}_distribution"
        recipes[variable] = variable, name, partial(distribution, name=name)
    recipes["vx_asymmetry"] = "vx_asymmetry", "vx", asymmetry
    for name in _RELAXING:
        recipes[f"{name}_relaxation"] = f"{name}_series", "time", partial(relaxation, name=name)
    for name in MAPS:
        recipes[f"{name}_map"] = f"{name}_map", "map_x", partial(panels, name=name)
    if json.loads(dataset.attrs.get("config", "{}")).get("disorder") and not point_dims(dataset):
        recipes["disorder"] = (
            "density",
            "x",
            lambda data: channels(data.isel(drive=0, missing_dims="ignore")),
        )
    return {
        name: draw
        for name, (needed, dim, draw) in recipes.items()
        if needed in known and dim in dataset.dims
    }


def _draw_sweep(dataset: xr.Dataset, name: str, against: str | None, log: str | None) -> Axes:
    if name == "lyapunov":  # no rank but the first means the same in spectra of different lengths
        dataset = dataset.isel(exponent=0, missing_dims="ignore")
    return sweep(dataset, name, against, log=log)


def _sweep_recipes(
    dataset: xr.Dataset, names: Sequence[str], against: list[str], log: str | None
) -> dict[str, Recipe]:
    """The figures of `names` against each of `against`, or else against each swept dimension."""
    by_dim = {dataset[key].dims: key for key in reversed(swept_keys(dataset))}
    keys = against or [key for key in swept_keys(dataset) if key in by_dim.values()] or [""]
    recipes: dict[str, Recipe] = {}
    for number, key in enumerate(keys if names else ()):
        abscissa_of(dataset, key or None)  # refuses a wrong key before anything is drawn
        suffix = f"_{short_name(key).replace('1/', 'inverse_').strip()}" * bool(number)
        for name in names:
            recipes[f"{name}_sweep{suffix}"] = partial(_draw_sweep, name=name, against=key, log=log)
    return recipes


def _usual_sweeps(dataset: xr.Dataset, known: list[str]) -> list[str]:
    usual = (*_SWEPT_TRANSPORT, *_SWEPT_PARTICLES, *_SWEPT_CURRENTS * ("onsager" not in dataset))
    usual = tuple(one for name in usual for one in (name, f"species_{name}"))
    telling = set(telling_estimates(dataset)) & set(known)
    # One without any error, such as a closed channel's particles, was set and not measured.
    return [name for name in usual if name in telling and dataset[f"{name}_sem"].any()]


def _drawn(dataset: xr.Dataset, recipes: dict[str, Recipe]) -> dict[str, Figure]:
    figures, crowded = {}, {}
    for name, draw in recipes.items():
        try:
            figures[name] = figure_of(draw, dataset)
        except CrowdedFigureError as error:
            crowded[name] = error
        except (KeyError, ValueError) as error:  # the user has saved a selection
            if isinstance(error, InputError) and "_sweep" in name:
                raise
            warn(f"The figure {name} is left out: the dataset lacks a part of it ({error}).")
    if crowded:
        warn(
            f"These figures are left out, since each would take {next(iter(crowded.values()))}: "
            f"{', '.join(crowded)}. Draw some of the points at a time, with --select."
        )
    return figures


def figures_of(
    dataset: xr.Dataset,
    swept: Sequence[str] | None = None,
    against: Sequence[str] | None = None,
    log: str | None = None,
) -> dict[str, Figure]:
    """The figures of `gpu-lorentz plot` by file name, with what the job was run for first.

    `swept` names the estimates to draw against swept keys. `against` may name those keys, and
    "x" or "x/L" for the profiles. `log` is for the figures that it names.
    """
    places = [one for one in against or () if one.replace(" ", "").lower() in ("x", "x/l")]
    keys, known = [one for one in against or () if one not in places], estimates(dataset)
    if not swept and "transmission" in known and _has_one_way_out(dataset):
        known.remove("transmission")
    if not swept and (point_dims(dataset) or keys):
        swept = _usual_sweeps(dataset, known)
    along = places[-1] if places else "x/L" if lengths_differ(dataset) else "x"
    axes = log_axes(log)
    recipes = _sweep_recipes(dataset, swept or (), keys, log if keys or not places else None)
    figures = _drawn(dataset, recipes | _run_recipes(dataset, known, along))
    for name, figure in figures.items():
        if (places or not recipes) and (
            name.removeprefix("species_") in _PROFILES or name.endswith("_relaxation")
        ):
            for ax, which in ((ax, which) for ax in figure.axes for which in axes):
                make_logarithmic(ax, which)
        # A transport coefficient comes from both drives, whichever of them has been selected.
        has_drive = name.partition("_sweep")[0] not in _OF_BOTH_DRIVES
        if title := fixed_keys(
            dataset if has_drive else dataset.drop_vars("drive", errors="ignore")
        ):
            figure.suptitle(in_mathtext(title), fontsize=FONT_POINTS)
    return figures
