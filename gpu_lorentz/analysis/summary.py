"""What was run and what came out, in words and in plain data."""

import json
import math
from typing import Any

import numpy as np
import xarray as xr

from ..config.completing import DRAWN
from ..config.schema import Gas
from ..config.sweep import keys_of
from ..store.record import plan_of
from .dimensions import estimates, run_dims, selections, swept_keys

_SMALL_DIMS = {"flux", "force", "species", "side", "exponent"}
_END_EXPONENTS = 4  # that a summary shows at either end of a spectrum
_MOST_ROWS = 200


def with_error(value: float, error: float) -> str:
    """Rounds the error to two digits, and the value to the same place."""
    if not (math.isfinite(value) and math.isfinite(error) and error > 1e-12 * abs(value)):
        return f"{value:.6g}" + ("" if math.isfinite(error) or math.isnan(value) else " ± ?")
    place = int(f"{error:.1e}".partition("e")[2]) - 1
    exponent = math.floor(math.log10(max(abs(value), error)))
    if exponent < -4 or exponent > 5:
        return f"({with_error(value / 10**exponent, error / 10**exponent)})e{exponent}"
    decimals = max(-place, 0)
    return f"{round(value, -place) + 0.0:.{decimals}f} ± {round(error, -place):.{decimals}f}"


def _listed(section: dict[str, Any]) -> str:
    shown = {key: f"{v:.6g}" if isinstance(v, float) else v for key, v in section.items()}
    return ", ".join(f"{key} = {value}" for key, value in shown.items())


def facts(dataset: xr.Dataset) -> dict[str, str]:
    attributes = dataset.attrs
    config = json.loads(attributes["config"])
    # Where all runs differ from the config alike, as those of a method do, show what ran.
    for key, values in json.loads(attributes["config_by_run"]).items():
        section, name = key.split(".")
        config[section][name] = values[0] if values.count(values[0]) == len(values) else "varies"
        if config[section][name] is None:
            del config[section][name]
    keys = swept_keys(dataset)
    for key in keys_of(config.get("sweep", {})):
        section, name, *item = key.split(".")
        if key in keys:
            config[section][name] = "swept"
        elif key in dataset.coords and not item:  # the user has selected one value
            config[section][name] = dataset[key].item()
    channel, run, field = config["channel"], config["run"], config["field"]
    disorder = config.get("disorder", {})
    for name in DRAWN:
        if isinstance(channel.get(name), list):
            channel[name] = "a pattern"
    found = {
        "status": attributes["status"],
        "channel": _listed(channel),
        **({"disorder": _listed(disorder)} if disorder else {}),
        "left": _listed(config["left"]),
        "right": _listed(config["right"]),
    }
    if config["gas"] != Gas().model_dump(mode="json", exclude_none=True):
        found["gas"] = _listed(config["gas"])
    if attributes["status"] != "finished":
        found["status"] += f", {attributes['progress']:.0%} done"
    if any(field.values()):
        found["field"] = _listed(field)
    if "method" in attributes:
        derived = json.loads(attributes["derived"])
        found["method"] = f"{attributes['method']}: {'; '.join(derived[:2])}"
    if "fit_low" in dataset.coords and not dataset["fit_low"].ndim + dataset["fit_high"].ndim:
        axis = "lags" if "lag" in dataset.dims else "frequencies"
        found["fit"] = f"{axis} {dataset['fit_low']:.3g} to {dataset['fit_high']:.3g}"
    if "sources" in attributes:
        seeds = {seed for run in json.loads(attributes["sources"]) for seed, _, _ in run}
        run["seed"] = run["seed"] if len(seeds) == 1 else f"{len(seeds)} seeds, merged"
    if keys:
        found["sweep"] = ", ".join(f"{key} ({dataset[key].size} values)" for key in keys)
    found["run"] = _listed(run)
    if "collisions" in dataset:
        found["collisions"] = f"{float(dataset['collisions'].sum()):.3g}"
    return found | {"backend": f"{attributes['backend']} ({attributes['device']})"}


def main_estimates(dataset: xr.Dataset) -> list[str]:
    """Those that are a few numbers for each run."""
    small = _SMALL_DIMS | set(run_dims(dataset))
    names = [name for name in estimates(dataset) if set(dataset[name].dims) <= small]
    return [name for name in names if name not in ("collisions", "measured_time")]


def _rows_of(point: xr.Dataset, name: str) -> list[tuple[str, str]]:
    """One for each entry of an estimate, but for the middle of a long spectrum."""
    dims, rows = point[name].dims, []
    for entry in np.ndindex(point[name].shape):
        where = [str(point[dim].values[n]) for dim, n in zip(dims, entry, strict=True)]
        value, error = (point[key].values.item(entry) for key in (name, f"{name}_sem"))
        rows.append((f"{name}[{', '.join(where)}]" if where else name, with_error(value, error)))
    if dims == ("exponent",):
        del rows[max(int(point[name].notnull().sum()), 1) :]  # a sweep pads the shorter spectra
        if len(rows) > 2 * _END_EXPONENTS + 1:
            rows[_END_EXPONENTS:-_END_EXPONENTS] = [(f"{name}[…]", "`export` writes them all")]
    return rows


def rounded_estimates(dataset: xr.Dataset) -> dict[str, dict[str, str]]:
    """By run, then by name. A long sweep is cut short."""
    swept = [dim for dim in run_dims(dataset) if dim != "drive"]
    names = main_estimates(dataset)
    if "entropy_production_steady" in names:  # the baths' sum is the same, with far more noise
        names = [name for name in names if name != "entropy_production"]
    tables: dict[str, dict[str, str]] = {}
    for label, point in selections(dataset, swept):
        if sum(map(len, tables.values())) > _MOST_ROWS:
            tables["The other points are left out here; `export` writes them all"] = {}
            break
        rows = tables.setdefault(label, {})
        for name in names:
            rows.update(_rows_of(point, name))
    return tables


def warnings_of(dataset: xr.Dataset) -> list[str]:
    """Those in the dataset; and for one of version 0.1, those that it could not know of."""
    attributes = dataset.attrs
    found = json.loads(attributes.get("warnings", "[]"))
    if "config_by_run" in attributes and "plan_version" not in attributes:
        plan = plan_of(attributes)
        found += [text for text in plan.cautions if text not in found]
    return found


def _aligned(rows: dict[str, str]) -> str:
    width = max(map(len, rows), default=0)
    return "".join(f"{name:<{width}}  {text}\n" for name, text in rows.items())


def as_text(dataset: xr.Dataset) -> str:
    tables = [
        (f"{label}:\n" if label else "") + _aligned(rows)
        for label, rows in rounded_estimates(dataset).items()
    ]
    return "\n".join([_aligned(facts(dataset)), *tables])


def _plain(array: xr.DataArray) -> Any:
    """JSON has no NaN or infinity."""
    values = array.values
    if values.dtype.kind == "f":
        values = np.where(np.isfinite(values), values.astype(object), np.array(None))
    return values.tolist()


def as_data(dataset: xr.Dataset) -> dict[str, Any]:
    encoded = ("config", "config_by_run", "versions", "warnings", "derived", "sources")
    data = {
        name: json.loads(value) if name in encoded else value
        for name, value in dataset.attrs.items()
    }
    names = [*main_estimates(dataset), *{"collisions"} & {*estimates(dataset)}]
    data["estimates"] = {
        name: {
            "dims": list(dataset[name].dims),
            "value": _plain(dataset[name]),
            "sem": _plain(dataset[f"{name}_sem"]),
        }
        for name in names
    }
    data["coordinates"] = {name: _plain(values) for name, values in dataset[names].coords.items()}
    return data
