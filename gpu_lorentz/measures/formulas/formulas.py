"""The measurement of a user's formulas. kernels/measure/formulas.h keeps the sums."""

import itertools
import json
from collections.abc import Iterable, Iterator, Sequence
from functools import partial
from typing import Annotated, Any

import numpy as np
from pydantic import AfterValidator

from ...errors import InputError
from ...estimation.evidence import Evidence
from ...estimation.jackknife import Sums
from ...estimation.observable import Basis, Observable, always, is_mixture
from ...estimation.tallies import Span, Sum
from ...model.config import ModelConfig
from ...model.keys import Section
from ...model.setup import Setup
from ...native.layout import MOST_OPERATIONS
from ..maps import MAP_BASIS, cell_areas
from ..measurement import Dataset, Figure, Measurement, Warnings
from ..profiles.profiles import profile_figures, relaxation_figure
from .names import fault_of, is_name
from .parsing import FormulaError
from .program import program_of

_LONGEST_LABEL = 40


class Keys(Section):
    observables: Annotated[dict[str, str] | None, AfterValidator(lambda own: own or None)] = None
    """A section of [your own formulas](observables.md), as in `stress = "mass*vx*vy"`."""


def _texts(config: ModelConfig, of_discs: bool) -> dict[str, str]:
    """Sorted by name, so that their order in a config makes no difference to the sums."""
    texts = sorted(config.measure.observables.items())
    return {name: text for name, text in texts if program_of(text).of_discs == of_discs}


def _mean(
    tally: str, column: int, over_axes: tuple[int, ...], sums: Sums, run: Setup
) -> np.ndarray:
    """A formula's sum over the count, both added up over some axes."""
    total, count = (sums(tally)[..., own].sum(axis=over_axes) for own in (column, 0))
    return np.where(np.isfinite(total), total / count, np.nan)


def _in_cells(column: int, sums: Sums, run: Setup) -> np.ndarray:
    return _mean("formula_map", column, (), sums, run) + 0 * cell_areas(sums, run)  # NaN in discs


def _discs(sums: Sums, run: Setup) -> np.ndarray:
    return sums("disc_formulas")[..., 0]


def _witnesses(
    tally: str, column: int, axes: tuple[int, ...], sums: Sums, run: Setup
) -> np.ndarray:
    """The replicas in which a formula has not always been 0. If there is none, 0 may be exact."""
    has_seen = sums(tally)[..., column].any(axis=axes)
    return np.where(has_seen.any(axis=0), has_seen, np.nan)


def _variables(run: Setup, name: str, text: str, column: int) -> Iterator[Observable]:
    of_discs, text = program_of(text).of_discs, " ".join(text.split())
    words = f"⟨{text}⟩" if len(text) <= _LONGEST_LABEL else name

    def mean(pattern: str, dims: str, over_axes: tuple[int, ...]) -> Observable:
        own = "disc_formulas" if of_discs else "particle_formulas", column, over_axes
        basis = Basis(partial(_witnesses, *own), seen=_discs if dims == "disc_x" else None)
        described = pattern.format(name), tuple(dims.split()), words, ""
        when = is_mixture if "species" in dims else always
        return Observable(*described, partial(_mean, *own), when, basis, has_series=True)

    if of_discs:
        yield from (mean("{}", "disc_x", ()), mean("{}_mean", "", (-1,)))
        return
    yield from (mean("{}", "x", (-2,)), mean("{}_mean", "", (-2, -1)))
    yield from (mean("species_{}", "species x", ()), mean("species_{}_mean", "species", (-1,)))
    if run.config.measure.map:
        cells = partial(_in_cells, column)
        yield Observable(f"{name}_map", ("map_y", "map_x"), words, "", cells, basis=MAP_BASIS)


def _names_in(dataset: Dataset) -> list[str]:
    config = json.loads(dataset.attrs.get("config", "{}"))
    return [*filter(is_name, config.get("measure", {}).get("observables", ()))]


class Formulas(Measurement):
    keys = Keys

    def is_on(self, config: ModelConfig) -> bool:
        return config.measure.observables is not None

    def check(self, config: ModelConfig) -> None:
        operations = 0
        for name, text in config.measure.observables.items():
            try:
                if fault := fault_of(name, config):
                    raise FormulaError(fault)
                if (
                    operations := operations + len(program_of(text).instructions)
                ) > MOST_OPERATIONS:
                    raise FormulaError(
                        f"brings the formulas to {operations} operations; the limit for all "
                        f"together is {MOST_OPERATIONS}"
                    )
            except FormulaError as error:
                raise InputError(f"measure.observables.{name[:60]}: {error}") from None

    def sums(self, run: Setup) -> dict[str, Sum]:
        """The last axis has the count, and then each formula."""
        particles, discs = (len(_texts(run.config, kind)) for kind in (False, True))
        particles, discs = (count and 1 + count for count in (particles, discs))
        nx, ny = run.config.measure.map or (0, 0)
        return {
            "particle_formulas": Sum((run.species, run.slabs, particles), Span.SNAPSHOTS),
            "disc_formulas": Sum((run.geometry.columns, discs), Span.SNAPSHOTS),
            "formula_map": Sum((ny, nx, particles)),
        }

    def parameters(self, run: Setup) -> dict[str, Any]:
        particles, discs = (
            [program_of(text).instructions for text in _texts(run.config, kind).values()]
            for kind in (False, True)
        )
        operations, numbers = zip(*itertools.chain(*particles, *discs), strict=True)
        return {
            "particle_formulas": len(particles),
            "disc_formulas": len(discs),
            "first_disc_operation": sum(map(len, particles)),
            "operations": operations,
            "numbers": numbers,
        }

    def observables_of(self, run: Setup) -> Sequence[Observable]:
        return [
            variable
            for of_discs in (False, True)
            for column, (name, text) in enumerate(_texts(run.config, of_discs).items(), start=1)
            for variable in _variables(run, name, text, column)
        ]

    def users_names(self, run: Setup) -> Iterable[str]:
        names = [one.name for one in self.observables_of(run)]
        return [name + end for name in names for end in ("", "_sem", "_series", "_series_sem")]

    def read(self, evidence: Evidence) -> Warnings:
        run, tallies = evidence.run, evidence.tallies
        for of_discs, tally in enumerate(("particle_formulas", "disc_formulas")):
            is_lost = ~np.isfinite(evidence.as_measured.tallies[tally])
            if run.keeps_edges:  # the start is in no sum but the first edge
                is_lost |= ~np.isfinite(
                    tallies.in_frames(tallies.view(evidence.rows, "edges")[:, 0], tally)
                )
            for column, name in enumerate(_texts(run.config, bool(of_discs)), start=1):
                if is_lost[..., column].any():
                    yield (
                        f"The formula of {name} gave values that are not finite, or beyond ±1e100. "
                        "Every mean that includes one is NaN. Guard it with "
                        "where(condition, formula, 0)."
                    )

    def headlines(self, dataset: Dataset) -> Iterable[str]:
        return [f"{name}_mean" for name in _names_in(dataset)]

    def swept(self, dataset: Dataset) -> Iterable[str]:
        return self.headlines(dataset)

    def figures(self, dataset: Dataset) -> Iterable[Figure]:
        for name in _names_in(dataset):
            yield from profile_figures(
                name, "disc_x" if "disc_x" in getattr(dataset.get(name), "dims", ()) else "x"
            )
            yield relaxation_figure(name)
            yield Figure(f"{name}_map", f"{name}_map", "map_x", "maps.panels", name)
