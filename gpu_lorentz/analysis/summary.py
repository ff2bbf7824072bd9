"""What was run and what came out, in words and in plain data."""

import json
import shutil
from collections.abc import Iterator, Sequence
from html import escape
from typing import Any

import numpy as np
import xarray as xr

from ..config.sweep import keys_of
from ..model.config import DRAWN, WALLS, Gas
from ..plan.naming import RunNames, is_about_some_runs
from ..store.record import plan_of
from ..text import inert
from ..version import PLAN_VERSION
from . import table
from .dimensions import (
    axes_in,
    check_is_dataset,
    estimates,
    foreign_points,
    method_of,
    runs_in,
    swept_keys,
)
from .relevance import small_estimates

UNFINISHED = "This run is unfinished: these are its results so far."


def _listed(section: dict[str, Any]) -> str:
    shown = {key: f"{v:.6g}" if isinstance(v, float) else v for key, v in section.items()}
    return ", ".join(f"{key} = {value}" for key, value in shown.items())


def facts(dataset: xr.Dataset) -> dict[str, str]:
    """What was run, by topic: the status, the config's sections and the backend."""
    attributes = dataset.attrs
    config = json.loads(attributes["config"])
    # Where all runs differ from the config alike, as those of a method do, show what ran.
    runs = runs_in(dataset)
    for key, by_run in json.loads(attributes["config_by_run"]).items():
        section, name = key.split(".")
        values = [by_run[index] for index in runs] or by_run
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
    thermostat = config.get("thermostat", {})
    for section, name in (*((channel, name) for name in DRAWN), (thermostat, "temperature")):
        if isinstance(section.get(name), list):
            section[name] = "a pattern"
    has_side_walls = config.get("bottom", {}).get("kind", "periodic") != "periodic"
    found = {
        "status": attributes["status"],
        "channel": _listed(channel),
        **({"disorder": _listed(disorder)} if disorder else {}),
        **{wall: _listed(config[wall]) for wall in WALLS[: 4 if has_side_walls else 2]},
        **({"thermostat": _listed(thermostat)} if "temperature" in thermostat else {}),
    }
    if config["gas"] != Gas().model_dump(mode="json", exclude_none=True):
        found["gas"] = _listed(config["gas"])
    if attributes["status"] != "finished":
        found["status"] += f", {attributes['progress']:.0%} done"
    if any(field.values()):
        found["field"] = _listed(field)
    if "method" in attributes:
        method, derived = attributes["method"], json.loads(attributes["derived"])
        is_same_everywhere = len(set(derived)) <= (len(method_of(dataset).drives) or 1)
        found["method"] = method + f": {'; '.join(dict.fromkeys(derived))}" * is_same_everywhere
    if "fit_low" in dataset.coords and not dataset["fit_low"].ndim + dataset["fit_high"].ndim:
        axis = "lags" if "lag" in dataset.dims else "frequencies"
        found["fit"] = f"{axis} {dataset['fit_low']:.3g} to {dataset['fit_high']:.3g}"
    if "sources" in attributes:
        seeds = {seed for run in json.loads(attributes["sources"]) for seed, _, _ in run}
        if len(seeds) > 1:
            del run["seed"]
            found["status"] += f", merged from {len(seeds)} seeds"
    if keys:
        counts = {key: len(np.unique(dataset[key])) for key in keys}
        found["sweep"] = ", ".join(f"{k} ({n} value{'s' * (n > 1)})" for k, n in counts.items())
    found["run"] = _listed(run)
    if "collisions" in dataset:
        found["collisions"] = f"{float(dataset['collisions'].sum()):.3g}"
    return found | {"backend": f"{attributes['backend']} ({attributes['device']})"}


def _found_since(dataset: xr.Dataset) -> Iterator[str]:
    """The warnings that today's version has on the results of an earlier one."""
    plan = plan_of(dataset.attrs)
    yield from plan.warnings
    has_old_formula = "L_ρu/" in str(dataset.get("heat_of_transport", xr.DataArray()).attrs)
    is_magnetic = any(run.config.field.magnetic for run in plan.runs)
    if plan.method.drives and is_magnetic and has_old_formula:
        yield (
            "heat_of_transport, zt and best_efficiency take the matrix to be symmetric, which in a "
            "magnetic field it need not be. `gpu-lorentz merge STORE -o COPY` corrects them."
        )


def _stored_warnings(dataset: xr.Dataset) -> list[str]:
    """Those on the whole job, and those on the points that the dataset still has."""
    stored = json.loads(dataset.attrs.get("warnings", "[]"))
    if not (by_run := json.loads(dataset.attrs.get("warnings_by_run", "{}"))):
        return stored
    # A point's coefficients rest on all its drives, so a selected drive keeps the others' warnings.
    names, runs = RunNames(axes_in(dataset), method_of(dataset).drives), runs_in(dataset, False)
    if len(runs) in (0, len(names)):
        return stored
    general = [text for text in stored if text not in by_run and not is_about_some_runs(text)]
    return general + names.worded(by_run, among={*runs})


def warnings_of(dataset: xr.Dataset) -> list[str]:
    """The warnings that a dataset holds, and those that it could not hold when it was made."""
    attributes, found = dataset.attrs, _stored_warnings(dataset)
    if "config_by_run" in attributes and attributes.get("plan_version", 1) < PLAN_VERSION:
        found += [text for text in _found_since(dataset) if text not in found]
    return [*found, *foreign_points(dataset)]


def as_text(dataset: xr.Dataset, names: Sequence[str] | None = None) -> str:
    """The estimates, and beneath them what was run. Named ones are shown however wide they get."""
    width = shutil.get_terminal_size((120, 0)).columns
    lines, notes = table.as_text(table.table_of(dataset, names), None if names else width)
    found = facts(dataset)
    indent = max(map(len, found))
    ran = [f"{name:<{indent}}  {text}" for name, text in found.items()]
    return "\n\n".join("\n".join(block) for block in (lines, notes, ran) if block) + "\n"


class _Summary:
    """Shows as text in a terminal, and as a table in a notebook."""

    def __init__(self, dataset: xr.Dataset, names: Sequence[str] | None) -> None:
        self._table = table.table_of(dataset, names)
        self._warnings = [f"Warning: {text}" for text in warnings_of(dataset)]
        if dataset.attrs.get("status") == "unfinished":
            self._warnings.insert(0, UNFINISHED)
        self._width = None if names else shutil.get_terminal_size((120, 0)).columns

    def __repr__(self) -> str:
        lines, notes = table.as_text(self._table, self._width)
        return inert(
            "\n\n".join(["\n".join(lines), *filter(None, ["\n".join(notes)]), *self._warnings])
        )

    def _repr_html_(self) -> str:
        return table.as_html(self._table) + "".join(f"<p>{escape(t)}</p>" for t in self._warnings)


def summary(dataset: xr.Dataset, variables: Sequence[str] | None = None) -> object:
    """The main estimates as one table, rounded to their errors, with the job's warnings.

    A sweep has a row for each point. What the job was run for comes first, and what is zero by
    construction is left out, as in `gpu-lorentz show`.

    Args:
        dataset: The results of a job, or a selection from them.
        variables: The estimates to show, in place of that choice.

    Returns:
        An object to print, or to leave as the last line of a notebook's cell.

    Raises:
        InputError: If a name is not that of an estimate with a few numbers for each point.

    Example:
        >>> data = gpu_lorentz.run({"sweep.channel.eta": [0.5, 2], "run.time": 200})
        >>> table = gpu_lorentz.summary(data, ["energy_current", "particles"])
    """
    check_is_dataset(dataset)
    return _Summary(dataset, [variables] if isinstance(variables, str) else variables)


def _plain(array: xr.DataArray) -> Any:
    """The values as nested lists, with None for NaN and infinity, which JSON does not have."""
    values = array.values
    if values.dtype.kind == "f":
        values = np.where(np.isfinite(values), values.astype(object), np.array(None))
    return values.tolist()


_JSON_ATTRIBUTES = {
    "config",
    "config_by_run",
    "versions",
    "warnings",
    "derived",
    "sources",
    "gpu_checks",
}


def as_data(dataset: xr.Dataset) -> dict[str, Any]:
    """What `show --json` prints: the attributes, and all small estimates with all their digits."""
    data = {
        name: json.loads(value) if name in _JSON_ATTRIBUTES else value
        for name, value in dataset.attrs.items()
        if name != "warnings_by_run"
    }
    data["warnings"] = _stored_warnings(dataset)
    names = [*small_estimates(dataset), *{"collisions"} & {*estimates(dataset)}]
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
