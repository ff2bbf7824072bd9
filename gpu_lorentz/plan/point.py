"""Fills the kernel's `Point`: the record of all the parameters that a backend needs for a run."""

import math

import numpy as np

from ..config.schema import Config
from ..model.geometry import Geometry
from ..model.start import start_of
from ..model.terminals import emission_rates, terminals_of, walls_of
from ..native import layout
from .run import Run

NO_STOP = 2**62


def _fill(record: np.ndarray, values: dict) -> None:
    for name, value in values.items():
        if isinstance(value, dict):
            _fill(record[name], value)
        elif isinstance(value, tuple | np.ndarray):
            record[name][: len(value)] = value
        else:
            record[name] = value


def _walls(config: Config) -> np.ndarray:
    records = np.zeros(layout.MAX_WALLS, layout.RECORDS["Wall"])
    records["kind"] = layout.WallKind.PERIODIC
    for record, wall in zip(records, walls_of(config), strict=False):
        values = {name: getattr(wall, name) for name in ("temperature", "alpha", "mu_over_t")}
        values |= dict(zip(("span_from", "span_to"), wall.span, strict=True))
        values["has_span"] = getattr(config, wall.name).span is not None
        _fill(record, values | {"kind": layout.WallKind[wall.kind.upper()]})
    return records


def _lattice(geometry: Geometry) -> dict:
    names = ("columns", "rows", "spacing", "pitch", "length", "largest_radius", "common_radius")
    inverses = {f"per_{name}": 1 / getattr(geometry, name) for name in names[1:4]}
    values = {name: getattr(geometry, name) for name in names}
    if geometry.side_margins:  # a single column has no disc at the highest site
        bottom, top = geometry.side_margins
        values["side_margin"] = bottom, top - (geometry.columns == 1) * geometry.spacing / 2
    return values | inverses | {"overhang": geometry.overhangs, "height": geometry.height}


def _physics(run: Run) -> dict:
    config = run.config
    rates = emission_rates(config)
    offered = np.cumsum(np.pad(rates, (0, layout.MAX_WALLS * run.species - len(rates))))
    start, weight = start_of(config, run.plan_version), np.zeros((2, layout.MAX_SPECIES))
    weight[:, : run.species] = start.weight
    return {
        "electric": config.field.electric,
        "magnetic": config.field.magnetic,
        "species": run.species,
        "mass": config.gas.masses,
        "walls": _walls(config),
        "terminals": len(terminals_of(config)),
        "emission_rate": offered[-1],
        "source_share": offered / (offered[-1] or 1),
        "start": start._asdict()
        | {
            "kind": layout.StartKind[config.gas.start.upper()],
            "weight": weight.ravel(),
            "is_own": run.geometry.has_random_radii,
        },
    }


def _schedule(run: Run) -> dict:
    usual = run.collisions_per_step
    return {
        "seed": run.sources[0].seed,
        "stream": run.sources[0].stream,
        "warmup_steps": run.warmup_steps,
        "warmup_step": run.warmup_step,
        "steps": run.steps,
        "step": run.step,
        "stop_step": NO_STOP,
        "holds_energy": run.holds_energy,
        # The margin on a step's collisions is far wider than Poisson's spread, since the number of
        # particles fluctuates too.
        "step_allowance": math.ceil(usual + 15 * math.sqrt(usual)),
        "frame_steps": run.frame_steps,
        "slabs": run.slabs,
    }


def point_of(run: Run) -> np.ndarray:
    point = np.zeros((), layout.POINT)
    _fill(point, _lattice(run.geometry) | _physics(run) | _schedule(run))
    for measurement in run.measurements:
        _fill(point, measurement.parameters(run))
    tallies, at = run.tallies, point["at"]
    at["frame_size"], at["edge_size"] = tallies.frame_size, tallies.edge_size
    for name, offset in (tallies.offsets | tallies.frame_offsets).items():
        if name in (layout.RECORDS["Offsets"].names or ()):
            at[name] = offset
        else:  # the sum has a record of its own, as a histogram does
            point[name]["offset"] = offset
    return point
