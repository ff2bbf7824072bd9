"""What a store says about its job: the plan, and where it ran."""

import json
import platform
import uuid
from dataclasses import dataclass, field, replace
from typing import Any, Self

import numpy as np
import xarray as xr

from ..plan.plan import Plan
from ..plan.run import Framing
from ..plan.transport import describe
from ..version import FORMAT_VERSION, __version__

FORMAT = "gpu_lorentz"
FINISHED, UNFINISHED = "finished", "unfinished"


@dataclass(frozen=True)
class Record:
    plan: Plan
    family: str
    block_size: int
    # Ties blocks to their job, so that those of an overwritten one are never taken up.
    job: str = field(default_factory=lambda: uuid.uuid4().hex)
    # Each (backend, device) that has had a part in it.
    places: tuple[tuple[str, str], ...] = ()

    def to_json(self) -> dict[str, Any]:
        return {
            "job": self.job,
            "family": self.family,
            "block_size": self.block_size,
            "places": self.places,
            "config": self.plan.config.to_dict(),
            "config_by_run": self.plan.differences(),
            "method": self.plan.method,
            "first_times": [run.first_time for run in self.plan.runs],
            "framings": [run.framing for run in self.plan.runs],
            "plan_version": self.plan.version,
            "notes": self.plan.notes,
        }

    @classmethod
    def from_json(cls, saved: dict[str, Any]) -> Self:
        version = saved.get("plan_version", 1)
        plan = Plan.restored(saved["config"], saved["config_by_run"], saved["method"], version)
        framings = saved.get("framings", [None] * len(plan.runs))
        runs = tuple(
            replace(run, first_time=time, framing=framing and Framing(*framing))
            for run, time, framing in zip(plan.runs, saved["first_times"], framings, strict=True)
        )
        plan = replace(plan, runs=runs, notes=saved.get("notes", {}))
        places = tuple((backend, device) for backend, device in saved["places"])
        return cls(plan, saved["family"], saved["block_size"], saved["job"], places)

    def attributes(self, status: str) -> dict[str, Any]:
        """Strings and numbers only, so that they survive netCDF."""
        versions = {
            "gpu_lorentz": __version__,
            "python": platform.python_version(),
            **{module.__name__: module.__version__ for module in (np, xr)},
        }
        attributes = {
            "format": FORMAT,
            "format_version": FORMAT_VERSION,
            "plan_version": self.plan.version,
            "status": status,
            "config": json.dumps(self.plan.config.to_dict()),
            "config_by_run": json.dumps(self.plan.differences()),
            "versions": json.dumps(versions),
            "backend": "+".join(dict.fromkeys(backend for backend, _ in self.places)),
            "device": "; ".join(dict.fromkeys(device for _, device in self.places)),
        }
        if method := self.plan.method:
            derived = dict.fromkeys(describe(run.config) for run in self.plan.runs)
            attributes |= {"method": method, "derived": json.dumps(list(derived))}
        return attributes


def plan_of(attributes: dict[str, Any]) -> Plan:
    """The runs behind a dataset."""
    config, differences = (json.loads(attributes[name]) for name in ("config", "config_by_run"))
    version = int(attributes.get("plan_version", 1))
    return Plan.restored(config, differences, attributes.get("method"), version)
