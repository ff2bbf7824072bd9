"""What a store says about its job: the plan, where it ran, and the last results that it had."""

import json
import platform
import re
import uuid
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple, Self

import numpy as np
import xarray as xr

from ..backends.base import GpuCheck
from ..config.reading import load_config
from ..errors import StoreError
from ..model.setup import Framing, Source
from ..plan.methods import method_named
from ..plan.plan import Plan
from ..state.block import BlockSizes
from ..version import FORMAT_VERSION, __version__
from .location import Location

FORMAT = "gpu_lorentz"
FINISHED, UNFINISHED = "finished", "unfinished"


def check_version(store: Location, version: int) -> None:
    if version > FORMAT_VERSION:
        raise StoreError(
            f"{store} has format version {version}, and this gpu-lorentz reads up to "
            f"{FORMAT_VERSION}. Upgrade it."
        )


def _sources(plan: Plan) -> list[tuple[Source, ...]]:
    """The sources of each run's replicas, or an empty list unless the plan is merged."""
    return [run.sources for run in plan.runs if run.merged]


def _with_sources(plan: Plan, sources: list[list[list[int]]]) -> Plan:
    if not sources:
        return plan
    pairs = zip(plan.runs, sources, strict=True)
    runs = (replace(run, merged=tuple(Source(*one) for one in own)) for run, own in pairs)
    return replace(plan, runs=tuple(runs))


def _plan_to_json(plan: Plan) -> dict[str, Any]:
    return {
        "config": plan.config.to_dict(),
        "config_by_run": plan.differences,
        "method": plan.method.name or None,
        "first_times": [run.first_time for run in plan.runs],
        "framings": [run.framing for run in plan.runs],
        "sources": _sources(plan),
        "plan_version": plan.version,
        "notes": plan.key_warnings,
    }


def _plan_from_json(saved: dict[str, Any]) -> Plan:
    config = load_config(saved["config"])
    described = config, saved["config_by_run"], method_named(saved["method"], config)
    plan = _with_sources(Plan.restored(*described, saved["plan_version"]), saved["sources"])
    runs = tuple(
        replace(run, first_time=time, framing=framing and Framing(*framing))
        for run, time, framing in zip(
            plan.runs, saved["first_times"], saved["framings"], strict=True
        )
    )
    return replace(plan, runs=runs, key_warnings=saved["notes"])


def _extent(plan: Plan) -> list[tuple[int, ...]]:
    return [(run.steps, run.replicas, run.frame_steps) for run in plan.runs]


class Published(NamedTuple):
    """The last results that were written to the store, and the plan and generation behind them."""

    plan: Plan
    generation: int
    # A copy of the root's attributes, since xarray replaces those when it adds a variable. Format 1
    # has no copy.
    attributes: dict[str, Any] | None
    # A sweep that grows numbers its runs anew, so its blocks move to files of another job.
    job: str
    block_sizes: BlockSizes


def _job_from_json(saved: dict[str, Any]) -> tuple[str, BlockSizes]:
    if not re.fullmatch("[0-9a-f]{32}", saved["job"]):  # files are named after it
        raise ValueError("`job` is not the name of a job")
    return saved["job"], tuple(tuple(map(int, own)) for own in saved["block_sizes"])


def new_job() -> str:
    return uuid.uuid4().hex


@dataclass(frozen=True)
class Record:
    plan: Plan
    family: str
    block_sizes: BlockSizes
    # Ties blocks to their job, so that those of an overwritten one are never taken up.
    job: str = field(default_factory=new_job)
    # Each (backend, device) that has run a part of the job.
    places: tuple[tuple[str, str], ...] = ()
    # The generation counts the changes of the job's time, replicas or points. Block files carry it,
    # so that an extension leaves the files of the last results alone.
    generation: int = 0
    published: Published | None = None
    checks: tuple[GpuCheck, ...] = ()
    until: Mapping[str, Any] | None = None  # the errors that are still to be reached, by variable
    next_edition: int = 0  # for where the root lists no results to count on from

    def aiming_at(self, plan: Plan) -> Self:
        is_new = _extent(plan) != _extent(self.plan)
        return replace(self, plan=plan, generation=self.generation + is_new)

    def as_published(self) -> Self:
        """The record as it was before any extension that is still under way."""
        if not (last := self.published):
            return self
        return replace(
            self,
            plan=last.plan,
            generation=last.generation,
            job=last.job,
            block_sizes=last.block_sizes,
        )

    @property
    def finished_plan(self) -> Plan | None:
        """The plan of the last finished results, if there are any."""
        return self.published.plan if self.published else None

    def with_results(self, attributes: dict[str, Any], edition: int) -> Self:
        published = Published(self.plan, self.generation, attributes, self.job, self.block_sizes)
        return replace(self, published=published, next_edition=edition + 1)

    def with_places(self, places: list[tuple[str, str]]) -> Self:
        return replace(self, places=tuple(dict.fromkeys([*self.places, *places])))

    def with_checks(self, checks: Iterable[GpuCheck]) -> Self:
        return replace(self, checks=tuple(dict.fromkeys([*self.checks, *checks])))

    def to_json(self) -> dict[str, Any]:
        published: dict[str, Any] | None = None
        if self.published:
            plan, generation, attributes, job, sizes = self.published
            earlier = None if generation == self.generation else _plan_to_json(plan)
            published = {"plan": earlier, "generation": generation, "attributes": attributes}
            published |= {"job": job, "block_sizes": sizes}
        return _plan_to_json(self.plan) | {
            "format_version": FORMAT_VERSION,
            "written_by": __version__,
            "job": self.job,
            "family": self.family,
            "block_sizes": self.block_sizes,
            "places": self.places,
            "generation": self.generation,
            "published": published,
            "checks": self.checks,
            "until": self.until,
            "next_edition": self.next_edition,
        }

    @classmethod
    def from_json(cls, saved: dict[str, Any]) -> Self:
        plan, last, (job, sizes) = _plan_from_json(saved), saved["published"], _job_from_json(saved)
        published = last and Published(
            _plan_from_json(last["plan"]) if last["plan"] else plan,
            int(last["generation"]),
            last["attributes"],
            *_job_from_json(saved | last),
        )
        return cls(
            plan,
            saved["family"],
            sizes,
            job,
            places=tuple((backend, device) for backend, device in saved["places"]),
            generation=int(saved["generation"]),
            published=published,
            checks=tuple(GpuCheck(*check) for check in saved.get("checks", ())),
            until=saved.get("until"),
            next_edition=int(saved.get("next_edition", 0)),
        )

    def attributes(self, status: str) -> dict[str, Any]:
        """The results' attributes: strings and numbers only, so that they survive netCDF."""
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
            "config_by_run": json.dumps(self.plan.differences),
            "versions": json.dumps(versions),
            "backend": "+".join(dict.fromkeys(backend for backend, _ in self.places)),
            "device": "; ".join(dict.fromkeys(device for _, device in self.places)),
        }
        if method := self.plan.method:
            attributes |= {"method": method.name, "derived": json.dumps(self.plan.derived)}
        if sources := _sources(self.plan):
            attributes["sources"] = json.dumps(sources)
        if self.checks:
            attributes["gpu_checks"] = json.dumps([check._asdict() for check in self.checks])
        return attributes


def plan_of(attributes: dict[str, Any]) -> Plan:
    """Rebuilds the plan behind a dataset from the dataset's attributes."""
    settings, differences = (json.loads(attributes[name]) for name in ("config", "config_by_run"))
    config = load_config(settings)
    version = int(attributes.get("plan_version", 1))
    plan = Plan.restored(
        config, differences, method_named(attributes.get("method"), config), version
    )
    return _with_sources(plan, json.loads(attributes.get("sources", "[]")))
