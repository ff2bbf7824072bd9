"""Unused keys: those that cannot take effect in a job, even if its config sets them."""

from collections.abc import Iterator

from ..config.completing import SIDES
from ..config.schema import Config, Onsager
from ..model.discs import disc_etas
from ..model.terminals import is_isolated, is_periodic
from .resolve import BY_ENERGY
from .run import Method
from .tracing import TRACED_HISTOGRAMS

_ONSAGER_KEYS = {
    None: (),
    "gradient": ("mu_over_t", "temperature_step", "density_step"),
    "helfand": ("mu_over_t", "ensemble", "window"),
    "green-kubo": ("mu_over_t", "ensemble", "modes", "plateau"),
}


def _unused_ranges(config: Config, method: Method | None) -> Iterator[tuple[str, str]]:
    measure = config.measure
    is_binned = bool(set(measure.distributions) - {"number"})
    if not BY_ENERGY & {*measure.distributions}:
        yield "measure.max_energy", "measure.distributions has none of vx, speed, spin and energy"
    if not is_binned and not (measure.entropy_window and method in (None, "gradient")):
        yield "measure.bins", "measure.distributions has no histogram that it applies to"
    for name in ("number", *TRACED_HISTOGRAMS):
        if name not in measure.distributions:
            yield f"measure.max_{name}", f"measure.distributions does not have {name}"
    if not measure.entropy_window:
        yield "measure.max_entropy", "measure.entropy_window is not set"


def _replaced_by(method: Method, config: Config) -> Iterator[tuple[str, str]]:
    """Yields each key that the method overrides when it derives its runs, with the reason."""
    yield "field.electric", "the Onsager matrix is measured without an electric field"
    yield "measure.exponents", "Lyapunov exponents take a job of their own: `lyapunov`"
    for side in SIDES:
        yield f"{side}.alpha", f"{method} has no partly reflecting walls"
    for key in ("gas.particles", "gas.density") if config.reservoirs else ():
        yield key, f"{method} takes the density from the reservoirs"
    if not is_isolated(config):
        yield "gas.temperature", f"{method} takes the temperature from the walls"
    if method == "gradient":
        yield "gas.start", "gradient starts from its reservoirs' profiles"
        return
    for key in ("measure.entropy_window", "measure.max_entropy", "measure.max_residence_time"):
        yield key, f"the ring of {method} has no baths"
    if not is_periodic(config) and (config.run.warmup or config.gas.start == "unpinned"):
        yield "run.warmup", f"it is the channel's, and {method} runs a ring in equilibrium"
    if config.onsager.ensemble == "bulk" and disc_etas(config).any():
        yield "gas.start", 'the bulk is Maxwellian; set onsager.ensemble = "isolated" to keep it'


def unused_keys(config: Config, method: Method | None) -> dict[str, str]:
    """Each key that would change nothing in this job, whether it is set or not, and why."""
    unused = dict(_unused_ranges(config, method))
    for name in Onsager.model_fields:
        if name not in _ONSAGER_KEYS[method]:
            reason = f"{method} does not use it" if method else "only `onsager` reads it"
            unused[f"onsager.{name}"] = reason
    return unused | dict(_replaced_by(method, config) if method else ())
