"""The plan: all the runs of one job, and how they are saved and restored."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Self

from ..config.checking import changed, converted, with_sweep
from ..config.completing import RIVALS
from ..config.declared import SPANS
from ..config.keys import whole_key
from ..config.schema import Config, Resolved, flat_settings
from ..config.sweep import Axis, axes_of, keys_of, points_of, with_values
from ..errors import InputError
from ..model.keys import Settings
from . import labels
from .extension import extended_run
from .methods import method_named
from .methods.method import Method
from .naming import RunNames, RunWarnings, gathered
from .run import Run
from .warnings import warnings_before

# The keys that a method's config takes over from its runs. The other keys stay as the user gave
# them, since the runs are derived from them.
_SCHEDULE_KEYS = ("run.time", "run.step", "measure.frames", *SPANS, "onsager.window")


@dataclass(frozen=True)
class Plan:
    """A job's config and its runs, which go through the sweep's points in order.

    Each point has one run, except that `gradient` has one for each drive.
    """

    config: Config
    runs: tuple[Run, ...]
    method: Method = field(default_factory=Method)
    # On keys that had no effect or were rounded, which the resolved configs no longer show.
    key_warnings: labels.KeyWarnings = field(default_factory=dict)
    # The config as the user gave it. A store does not keep that.
    asked: Config | None = field(default=None, compare=False)

    @cached_property
    def axes(self) -> list[Axis]:
        return axes_of(self.config.sweep)

    @property
    def runs_per_point(self) -> int:
        return len(self.method.drives) or 1

    @property
    def replicas(self) -> int:
        return sum(run.replicas for run in self.runs)

    @property
    def fewest_replicas(self) -> int:
        return min(run.replicas for run in self.runs)

    @property
    def version(self) -> int:
        return self.runs[0].plan_version

    @cached_property
    def names(self) -> RunNames:
        return RunNames(self.axes, self.method.drives)

    @cached_property
    def run_warnings(self) -> RunWarnings:
        """The warnings on single runs that are known before they start."""
        # Many drives would say the same in other numbers. The second, a cold one, stands for all.
        each = self.runs_per_point if self.runs_per_point > 2 else 1
        said = [[*warnings_before(run)] for run in self.runs[min(each - 1, 1) :: each]]
        return gathered((run.index, text) for run in self.runs for text in said[run.index // each])

    @cached_property
    def warnings(self) -> list[str]:
        return [*self.key_warnings.values(), *self.names.worded(self.run_warnings)]

    @property
    def derived(self) -> list[str]:
        """The distinct runs that the method has derived, in words."""
        return [*filter(None, dict.fromkeys(self.method.describe(run.config) for run in self.runs))]

    def counterparts_in(self, earlier: Self) -> Sequence[Run | None]:
        """Each run as it was in an earlier plan of this job; None if the sweep has gained it."""
        if not self.has_one_seed_each:  # then it cannot have grown
            return earlier.runs
        known = {run.sources[0][:2]: run for run in earlier.runs}
        return [known.get(run.sources[0][:2]) for run in self.runs]

    @cached_property
    def has_one_seed_each(self) -> bool:
        """Whether one config could have run it: no point pools seeds, or shares its stream."""
        streams = {run.sources[0][:2] for run in self.runs if len(run.sources) == 1}
        return len(streams) == len(self.runs)

    def extended(
        self,
        time: float | None = None,
        replicas: float | Sequence[int] | None = None,
        finished: Self | None = None,
    ) -> Self:
        """The same runs, with another measured time or number of replicas.

        Where `run.replicas` is swept, `replicas` has a new number for each of its values. Where
        a merge has left the points unequal numbers, those that have more keep them.
        `finished` is the plan of the last results, below which neither may fall.
        """
        config = self.config
        if isinstance(replicas, list | tuple) and "run.replicas" in keys_of(config.sweep):
            config, replicas = _relabelled(config, {"run.replicas": list(replicas)}), None
        wanted = {"run.time": time, "run.replicas": replicas}
        changes = {key: value for key, value in wanted.items() if value is not None}
        for key in changes.keys() & keys_of(config.sweep):
            instead = "; `until` can add replicas" * (key == "run.replicas")
            raise InputError(f"{key}: is swept, so no one value can extend it{instead}")
        config, points = changed(config, changes), list(points_of(axes_of(config.sweep)))
        before, asked = finished or self, []
        keeps_more = finished is not None and "run.replicas" in changes
        if keeps_more and config.run.replicas < before.fewest_replicas:
            raise InputError(f"replicas: cannot be fewer than the run's {before.fewest_replicas}")
        olds = self.counterparts_in(before)
        for run, old in zip(self.runs, olds, strict=True):
            point = points[run.index // self.runs_per_point]
            own = changes | {key: point[key] for key in point.keys() & {"run.replicas"}}
            if keeps_more and old:
                own["run.replicas"] = max(config.run.replicas, old.replicas)
            new = extended_run(run, own, old if finished else None)
            asked.append((changed(new.config, own), new))
        warnings = {
            key: warning
            for key, warning in self.key_warnings.items()
            if not (time and key == "run.time")
        }
        warnings = {key: warning for key, warning in warnings.items() if key != "measure.frames"}
        if any(old and old.frames != new.frames for old, (_, new) in zip(olds, asked, strict=True)):
            warnings["measure.frames"] = (
                "measure.frames has changed with an extension, which can only add or merge frames."
            )
        elif "measure.frames" in before.key_warnings:
            warnings["measure.frames"] = before.key_warnings["measure.frames"]
        warnings = labels.rounding_warnings(config, asked) | warnings
        return self.of(config, [run for _, run in asked], warnings)

    @classmethod
    def of(cls, config: Config, runs: Sequence[Run], warnings: labels.KeyWarnings) -> Self:
        """The plan of these runs, with `config` updated to say what really runs."""
        # Not for version 1: an old store must be able to resume, whatever its labels.
        if runs[0].plan_version > 1:
            config = _relabelled(config, labels.true_labels(config, runs))
        return cls(_with_shared_values(config, runs), tuple(runs), runs[0].method, warnings)

    @cached_property
    def differences(self) -> dict[str, list[Any]]:
        """Each run's value of the keys in which any run differs from `config`."""
        base = flat_settings(self.config)
        flat = [run.settings for run in self.runs]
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
        config: Config,
        differences: dict[str, list[Any]],
        method: Method,
        version: int,
    ) -> Self:
        """Rebuilds a plan from its config and its `differences`. No default is worked out again."""
        if version == 1 and method.is_ring:
            config = changed(config, {"onsager.ensemble": "isolated"})
        base = with_sweep(config, {})
        count = max(map(len, differences.values()), default=1)
        count = max(count, len(list(points_of(axes_of(config.sweep)))))
        changes = ({key: values[n] for key, values in differences.items()} for n in range(count))
        runs = tuple(
            Run(converted(Resolved, base, own), index, method, plan_version=version)
            for index, own in enumerate(changes)
        )
        return cls(config, runs, method)


def _relabelled(config: Config, values: Axis) -> Config:
    if not values:
        return config
    return with_sweep(config, with_values(config.sweep, values))


def _with_shared_values(config: Config, runs: Sequence[Run]) -> Config:
    """`config`, with the defaults and roundings that came out the same in every run."""
    first, *others = (run.settings for run in runs)
    swept = set(map(whole_key, keys_of(config.sweep)))
    shared = {
        key: value
        for key, value in first.items()
        if key not in swept
        and (key in _SCHEDULE_KEYS or not runs[0].method)
        and all(other.get(key) == value for other in others)
    }
    return changed(config, shared)


def _check_sweep(config: Config) -> None:
    for key in (swept := keys_of(config.sweep)):
        if RIVALS.get(key) in swept:
            raise InputError(f"sweep.{key}, sweep.{RIVALS[key]}: give only one of them")


def runs_at(
    config: Config, method: Method, points: Iterable[Settings]
) -> tuple[labels.Asked, labels.KeyWarnings]:
    """The runs at some points of the sweep, and the warnings on keys that have no effect there."""
    _check_sweep(config)
    base, swept = with_sweep(config, {}), keys_of(config.sweep)
    asked: list[tuple[Config, Run]] = []
    warnings: labels.KeyWarnings = {}
    for values in points:
        try:
            point = changed(base, values)
            warnings |= labels.unused_warnings(point, method, swept)
            for resolved in method.derive(point):
                asked.append((point, Run(resolved, len(asked), method)))
        except InputError as error:
            where = ", ".join(f"{key} = {value}" for key, value in values.items())
            raise InputError(f"{error} (in the sweep, at {where})" if where else error) from None
    return asked, warnings


def plan_for(config: Config, method: str | None = None) -> Plan:
    asked, warnings = runs_at(
        config, method_named(method, config), points_of(axes_of(config.sweep))
    )
    if method:
        warnings |= labels.state_warnings(config, asked)
    warnings |= labels.rounding_warnings(config, asked)
    return replace(Plan.of(config, [run for _, run in asked], warnings), asked=config)
