"""All the runs of one job, and how they are written down."""

import dataclasses
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self, get_args

from ..config.keys import Settings, flatten
from ..config.reading import load_config
from ..config.schema import Config
from ..config.sweep import Axis, axes_of, points_of
from ..errors import InputError
from . import transport
from .resolve import cautions, resolve
from .run import Method, Run


@dataclass(frozen=True)
class Plan:
    """`runs` go through the sweep's points in order; `gradient` has two for each point."""

    config: Config
    runs: tuple[Run, ...]
    method: Method | None = None

    @cached_property
    def axes(self) -> list[Axis]:
        return axes_of(self.config.sweep)

    @property
    def runs_per_point(self) -> int:
        return len(transport.DRIVES) if self.method == "gradient" else 1

    @property
    def replicas(self) -> int:
        return sum(run.replicas for run in self.runs)

    def cautions(self) -> list[str]:
        return list(dict.fromkeys(text for run in self.runs for text in cautions(run.config)))

    def label(self, run: Run) -> str:
        """Tells a run from the others; empty if there are none."""
        point, drive = divmod(run.index, self.runs_per_point)
        parts = [f"{key} = {value:g}" for key, value in self._points[point].items()]
        if self.method == "gradient":
            parts.append(f"the {transport.DRIVES[drive]} drive")
        return ", ".join(parts)

    @cached_property
    def _points(self) -> list[Settings]:
        return list(points_of(self.axes))

    def extended(self, time: float | None = None, replicas: int | None = None) -> Self:
        """The same runs, with a longer measured time or more replicas."""
        wanted = {"run.time": time, "run.replicas": replicas}
        changes = {key: value for key, value in wanted.items() if value is not None}
        runs = []
        for run in self.runs:
            config = resolve(load_config(run.config, changes))
            longer = dataclasses.replace(
                run, config=config, first_time=run.first_time or run.config.run.time
            )
            if longer.steps < run.steps:
                raise InputError(f"time: cannot be less than the run's {run.config.run.time:g}")
            if longer.replicas < run.replicas:
                raise InputError(f"replicas: cannot be fewer than the run's {run.replicas}")
            runs.append(longer)
        config = _with_shared_values(load_config(self.config, changes), runs, self.method)
        return dataclasses.replace(self, config=config, runs=tuple(runs))

    def differences(self) -> dict[str, list[Any]]:
        """Each run's value of the keys in which any run differs from `config`."""
        base = _flat(self.config)
        flat = [_flat(run.config) for run in self.runs]
        keys = dict.fromkeys(key for settings in (base, *flat) for key in settings)
        columns = {key: [settings.get(key) for settings in flat] for key in keys}
        return {
            key: values
            for key, values in columns.items()
            if any(value != base.get(key) for value in values)
        }

    @classmethod
    def restored(
        cls,
        settings: Settings,
        differences: dict[str, list[Any]],
        method: Method | None,
        first_times: list[float | None] | None = None,
    ) -> Self:
        """The inverse of `differences`. No default is worked out again."""
        config = load_config(settings)
        base = _without_sweep(config)
        count = max(map(len, differences.values()), default=1)
        count = max(count, len(list(points_of(axes_of(config.sweep)))))
        runs = tuple(
            Run(
                load_config(base, {key: values[index] for key, values in differences.items()}),
                index,
                method,
                first_times[index] if first_times else None,
            )
            for index in range(count)
        )
        return cls(config, runs, method)


def _without_sweep(config: Config) -> Config:
    return config.model_copy(update={"sweep": {}})


def _flat(config: Config) -> Settings:
    return flatten(_without_sweep(config).to_dict())


def _with_shared_values(config: Config, runs: list[Run], method: Method | None) -> Config:
    """`config`, with the defaults that came out the same in every run."""
    if method:
        return config
    first, *others = (_flat(run.config) for run in runs)
    swept = [key for axis in axes_of(config.sweep) for key in axis]
    shared = {
        key: value
        for key, value in first.items()
        if key not in swept and all(other.get(key) == value for other in others)
    }
    return load_config(config, shared)


def plan_for(config: Config, method: Method | None = None) -> Plan:
    if method not in (None, *get_args(Method)):
        raise InputError(f"method: {method!r} is none of {', '.join(get_args(Method))}")
    base, configs = _without_sweep(config), []
    for values in points_of(axes_of(config.sweep)):
        try:
            point = load_config(base, values)
            configs += transport.derive(point, method) if method else [resolve(point)]
        except InputError as error:
            where = ", ".join(f"{key} = {value}" for key, value in values.items())
            raise InputError(f"{error} (in the sweep, at {where})" if where else error) from None
    runs = [Run(resolved, index, method) for index, resolved in enumerate(configs)]
    return Plan(_with_shared_values(config, runs, method), tuple(runs), method)
