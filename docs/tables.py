"""Writes the manual's tables of keys and of variables from their declarations in the source.

Run `python -m docs.tables` after changing either. A test fails until that is done.
"""

import ast
import inspect
import json
import re
from collections.abc import Iterable, Iterator
from itertools import pairwise
from pathlib import Path
from typing import Any, NamedTuple, get_args

import xarray as xr

from gpu_lorentz.config.declared import FIELDS, SECTIONS
from gpu_lorentz.config.reading import load_config
from gpu_lorentz.execution.driver import Job, NoKeeper
from gpu_lorentz.measures.histograms.histograms import Distribution
from gpu_lorentz.plan.plan import Plan, plan_for
from gpu_lorentz.state.block import block_sizes_for
from gpu_lorentz.statistics.dataset import results_of

DOCS = Path(__file__).parent


def table(header: Iterable[str], rows: Iterable[Iterable[str]]) -> str:
    head, *body = ([cell.replace("|", r"\|") for cell in row] for row in (header, *rows))
    lines = (f"|{''.join(f' {cell} |' if cell else ' |' for cell in row)}" for row in (head, *body))
    return "\n".join([next(lines), "|---" * len(head) + "|", *lines])


def with_block(page: str, name: str, block: str) -> str:
    """The page with new text between the marks `<!-- begin NAME -->` and `<!-- end NAME -->`."""
    before, begin, rest = page.partition(f"<!-- begin {name} -->\n")
    _, end, after = rest.partition(f"<!-- end {name} -->")
    if not end:
        raise ValueError(f"the page has no marks for {name}")
    return f"{before}{begin}\n{block}\n\n{end}{after}"


def _codes(names: Iterable[Any]) -> str:
    return ", ".join(f"`{name}`" for name in names)


def _docstrings(section: type) -> dict[str, str]:
    """The text that follows each key's declaration. Python itself does not keep it."""
    found = {}
    for base in (base for base in section.__mro__ if base.__module__.startswith("gpu_lorentz")):
        (declaration,) = ast.parse(inspect.getsource(base)).body
        for pair in pairwise(ast.iter_child_nodes(declaration)):
            match pair:
                case ast.AnnAssign(ast.Name(name)), ast.Expr(ast.Constant(str(text))):
                    found[name] = " ".join(text.split())
    return found


def key_table() -> str:
    """Keys that several sections share, as the walls do, have one row."""
    keys: dict[tuple[type, str], list[str]] = {}
    for key in FIELDS:
        section, name = key.split(".")
        keys.setdefault((SECTIONS[section], name), []).append(key)
    rows = []
    for (kind, name), same in keys.items():
        words, _, derived = _docstrings(kind)[name].partition(" Default: ")
        default = FIELDS[same[0]].default
        typed = "" if default is None else re.sub(r'"|\.0\b', "", f"`{json.dumps(default)}`")
        rows.append([_codes(same), derived.removesuffix(".") or typed, words])
    return table(["key", "default", "meaning"], rows)


class Topic(NamedTuple):
    """A job that has all of a topic's variables. Each is listed under the first that has it."""

    heading: str
    keys: dict[str, Any]
    method: str | None = None


_GAS = {"gas.particles": 2, "gas.temperature": 1.0, "channel.discs": 4}
_RING = {"left.kind": "periodic", "right.kind": "periodic"} | _GAS
_BATH = {"temperature": 150.0, "density": 1.0}
_FIELD = {"field.magnetic": 1.0}
_THERMAL = {"left.kind": "thermal", "right.kind": "thermal"} | _GAS

TOPICS = (
    Topic("Every run", _RING),
    Topic("In a magnetic field", _RING | _FIELD),
    Topic("[With a bath](fluctuations.md#inflows)", _THERMAL),
    Topic("[Between reservoirs](fluctuations.md#engines)", {"field.electric": 1.0}),
    Topic("With `measure.current_profiles`", {"measure.current_profiles": True}),
    Topic("With `measure.distributions`", {"measure.distributions": get_args(Distribution)}),
    Topic("With `measure.entropy_window`", {"measure.entropy_window": 5.0}),
    Topic("[With `measure.map`](geometry.md#maps)", {"measure.map": [4, 4]}),
    Topic("[With `measure.cumulants`](fluctuations.md#cumulants)", {"measure.cumulants": True}),
    Topic(
        "[With `measure.covariances`](fluctuations.md#covariances)", {"measure.covariances": True}
    ),
    Topic("[Tracers without a reservoir](tracers.md)", _RING | {"measure.tracers": True}),
    Topic("[Tracers with a reservoir](tracers.md#stays)", {"measure.tracers": True}),
    Topic("[From `lyapunov`](chaos.md)", _RING | {"measure.exponents": "all"}),
    Topic("[From `onsager`](transport.md#results)", _FIELD, "gradient"),
    Topic(
        "[From `helfand`](onsager.md#helfand)",
        {"measure.tracers": True, "onsager.ensemble": "isolated"},
        "helfand",
    ),
    Topic(
        "[From `green-kubo`](onsager.md#green-kubo)", {"onsager.ensemble": "isolated"}, "green-kubo"
    ),
    Topic("[From either, for the bulk](onsager.md#the-long-time-tail)", {}, "helfand"),
    Topic(
        "[From `gradient`, with more terminals](terminals.md#the-conductance-matrix)",
        _FIELD | {"bottom": _BATH, "top": _BATH},
        "gradient",
    ),
    Topic(
        "[With disorder](geometry.md#disorder), in the group `replicas`", {"disorder.eta": [1, 2]}
    ),
)


def plan_of(topic: Topic) -> Plan:
    """With frames and two species where it can have them, so that each variable has its twins."""
    config = load_config(topic.keys | {"run.replicas": 8, "measure.frames": 2})
    if not topic.method:
        pairs = {f"{end}.density": [0.5, 0.5] for end in ("left", "right") if config.reservoirs}
        config = load_config(config, (pairs or {"gas.particles": [1, 1]}) | {"gas.masses": [1, 2]})
    return plan_for(config, topic.method)


def _results(plan: Plan) -> xr.Dataset:
    """Those of a job that has not begun: it has every variable, and needs no kernel."""
    sums = Job(plan, block_sizes_for(plan, 1), NoKeeper()).ledger.tallies
    averages, replicas, *_ = results_of(plan, sums, keeps_replicas=True)
    by_replica = replicas.dataset()
    return averages.merge(by_replica.drop_vars(averages.variables, errors="ignore"), join="outer")


def _meaning(variable: xr.DataArray) -> str:
    units = variable.attrs["units"].replace("^2", "²")
    return variable.attrs["long_name"] + f" [{units}]" * (units != "1")


def _stem(name: str, names: list[str]) -> str:
    """The variable in whose row this one stands, as its twin."""
    plain = re.sub(r"^species_|_(excess|running)$", "", name).replace("_outside", "_distribution")
    return plain if plain in names else name


def _estimate_rows(results: xr.Dataset, names: list[str]) -> Iterator[list[str]]:
    names = [name for name in names if not name.endswith(("_sem", "_series"))]
    for name in (name for name in names if _stem(name, names) == name):
        twins = [name, *(one for one in names if _stem(one, names) == name != one)]
        dims = [dim for dim in results[name].dims if dim != "drive"]
        mark = "†" * (f"{name}_series" in results)
        yield [_codes(twins) + mark, _codes(dims), _meaning(results[name])]


def _coordinate_rows(results: xr.Dataset, names: list[str]) -> Iterator[list[str]]:
    """A dimension of plain numbers, such as `x`, needs no row."""
    for name in names:
        one = results[name]
        if one.dims != (name,):
            yield [_codes([name]), _codes(dim for dim in one.dims if dim != "drive"), _meaning(one)]
        elif one.dtype == object:
            yield [_codes([name]), "", f"{_meaning(one)}: {_codes(one.values)}"]


def variable_tables() -> tuple[str, str]:
    """The estimates by topic, and the coordinates."""
    seen: set[str] = set()
    coordinates: list[list[str]] = []
    sections = []
    for topic in TOPICS:
        results = _results(plan_of(topic))
        estimates, places = (
            [str(name) for name in kind if name not in seen]
            for kind in (results.data_vars, results.coords)
        )
        seen |= {*estimates, *places}
        rows = table(["variable", "along", "meaning"], _estimate_rows(results, estimates))
        sections.append(f"**{topic.heading}**\n\n{rows}")
        coordinates += _coordinate_rows(results, places)
    return "\n\n".join(sections), table(["coordinate", "along", "meaning"], coordinates)


def pages() -> dict[Path, str]:
    """The pages that have these tables, as they should be."""
    config, output = (DOCS / name for name in ("config.md", "output.md"))
    variables, coordinates = variable_tables()
    text = with_block(output.read_text(encoding="utf-8"), "variables", variables)
    return {
        config: with_block(config.read_text(encoding="utf-8"), "keys", key_table()),
        output: with_block(text, "coordinates", coordinates),
    }


if __name__ == "__main__":
    for path, text in pages().items():
        path.write_text(text, encoding="utf-8")
