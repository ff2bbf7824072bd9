"""What a numeric config key is called once it is swept, and so labels a dimension of results."""

from typing import NamedTuple

from .keys import whole_key


class Name(NamedTuple):
    """A quantity in words, and its symbol if it has one. An underscore begins a subscript."""

    words: str
    symbol: str = ""
    units: str = "1"

    @property
    def brief(self) -> str:
        """The symbol alone if there is one, for a legend or the head of a column."""
        return self.symbol or self.words

    @property
    def full(self) -> str:
        """The words and the symbol, for an axis."""
        return f"{self.words} {self.symbol}".strip()


def _wall(side: str) -> dict[str, Name]:
    return {
        f"{side}.temperature": Name("bath temperature", f"T_{side}", "energy"),
        f"{side}.density": Name("reservoir density", f"ρ_{side}", "1/length^2"),
        f"{side}.mu_over_t": Name("reservoir's", f"(μ/T)_{side}"),
        f"{side}.alpha": Name("wall's openness", f"α_{side}", "length/time"),
    }


KEY_NAMES = {
    "channel.discs": Name("discs"),
    "channel.columns": Name("columns"),
    "channel.rows": Name("rows"),
    "channel.eta": Name("disc inertia", "η", "mass"),
    "channel.radius": Name("disc radius", "r", "length"),
    "channel.spacing": Name("lattice spacing", "W", "length"),
    "disorder.radius.0": Name("smallest radius", "r_min", "length"),
    "disorder.radius.1": Name("largest radius", "r_max", "length"),
    "disorder.eta.0": Name("smallest inertia", "η_min", "mass"),
    "disorder.eta.1": Name("largest inertia", "η_max", "mass"),
    "disorder.vacancies": Name("vacant share"),
    **_wall("left"),
    **_wall("right"),
    "gas.particles": Name("particles at the start", "N_0"),
    "gas.density": Name("density at the start", "ρ_0", "1/length^2"),
    "gas.temperature": Name("temperature at the start", "T_0", "energy"),
    "gas.masses": Name("mass", "m", "mass"),
    "field.electric": Name("electric field", "E", "energy/length"),
    "field.magnetic": Name("magnetic field", "B", "mass/time"),
    "run.replicas": Name("replicas"),
    "run.warmup": Name("warm-up", units="time"),
    "run.time": Name("measured time", units="time"),
    "run.seed": Name("seed"),
    "run.step": Name("step", units="time"),
    "measure.slabs": Name("slabs"),
    "measure.frames": Name("frames"),
    "measure.map.0": Name("cells along x"),
    "measure.map.1": Name("cells along y"),
    "measure.bins": Name("bins"),
    "measure.max_energy": Name("range of energies", units="energy"),
    "measure.max_number": Name("range of particle numbers"),
    "measure.entropy_window": Name("entropy window", "τ", "time"),
    "measure.max_entropy": Name("range of entropies"),
    "measure.max_free_path": Name("range of free paths", units="length"),
    "measure.max_residence_time": Name("range of residence times", units="time"),
    "measure.exponents": Name("exponents"),
    "onsager.mu_over_t": Name("absolute", "μ/T"),
    "onsager.temperature_step": Name("temperature step", "ΔT/T"),
    "onsager.density_step": Name("density step", "Δρ/ρ"),
    "onsager.window.0": Name("first lag of the fit", units="time"),
    "onsager.window.1": Name("last lag of the fit", units="time"),
    "onsager.modes": Name("mode"),
    "onsager.plateau.0": Name("lowest frequency of the fit", units="1/time"),
    "onsager.plateau.1": Name("highest frequency of the fit", units="1/time"),
}


def name_of(key: str) -> Name | None:
    """The name of a dotted key, or of a list's item such as `gas.masses.1`; otherwise None."""
    if key in KEY_NAMES or key.count(".") != 2:
        return KEY_NAMES.get(key)
    item = key.rpartition(".")[2]
    if not (item.isdecimal() and (whole := KEY_NAMES.get(whole_key(key)))):
        return None
    marked = "symbol" if whole.symbol else "words"
    return whole._replace(**{marked: f"{whole.brief}[{item}]"})


def short_name(key: str) -> str:
    """A name that can be a keyword argument: `eta` for `channel.eta`, and `left_density`.

    Only two sections are left off. The others' keys, such as `gas.particles` and `run.time`, would
    take the name of a result.
    """
    return key.removeprefix("channel.").removeprefix("field.").replace(".", "_")
