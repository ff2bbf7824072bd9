"""A job's estimates as one table: a row for each point of a sweep, or a list for a single run."""

import textwrap
from collections.abc import Iterator, Sequence
from html import escape
from typing import NamedTuple

import numpy as np
import xarray as xr

from ..errors import InputError
from ..estimation.estimate import with_error
from ..measures import MEASUREMENTS, dims_of
from ..measures.measurement import Along
from ..model.config import ENDS
from .dimensions import count_of, estimates, length_of, lengths_differ, point_dims, swept_keys
from .labels import LENGTH, entry_name, name_in, place_along, typeset
from .relevance import matrix_entries, small_estimates, telling_estimates

_MOST_ROWS = 500
_END_RANKS = 4  # that a list shows at either end of a spectrum
_FEWEST_COLUMNS = 4  # of estimates, however narrow the terminal
_WIDEST_NOTE = 80
_RANKS = dims_of(Along.RANKS)
_GAP = "   "


class Column(NamedTuple):
    """One swept key, or one entry of an estimate, with its text at each point."""

    variable: str
    entry: str  # as it is selected: onsager_reduced[particle, energy]
    heading: str  # as it is printed: l_ρu
    cells: list[str]


class Table(NamedTuple):
    keys: list[Column]
    columns: list[Column]
    rows_left_out: int
    footnotes: dict[str, str]  # by variable

    def footnotes_of(self, columns: list[Column]) -> list[str]:
        return [*filter(None, dict.fromkeys(self.footnotes.get(one.variable) for one in columns))]


def _by_point(dataset: xr.Dataset, name: str) -> list[float]:
    grid = {dim: dataset.sizes[dim] for dim in point_dims(dataset)}
    return dataset[name].variable.set_dims(grid).values.flat[:_MOST_ROWS].tolist()


def _places(own: xr.Dataset, name: str, is_whole: bool) -> list[dict[str, int]]:
    """The entries of an estimate that get a column. Of a long spectrum, those are its ends."""
    dims = [str(dim) for dim in own[name].dims if dim not in point_dims(own)]
    if set(dims) == {"flux", "force"}:
        return matrix_entries(own)
    if len(dims) == 1 and dims[0] in _RANKS and not is_whole:
        count = max(int(own[name].count(dims[0]).max()), 1)  # a sweep pads shorter spectra
        if point_dims(own):
            return [{dims[0]: 0}]
        if count > 2 * _END_RANKS + 1:
            ends = (*range(_END_RANKS), *range(count - _END_RANKS, count))
            return [{dims[0]: rank} for rank in ends]
    shape = [own.sizes[dim] for dim in dims]
    return [dict(zip(dims, place, strict=True)) for place in np.ndindex(*shape)]


def _columns_of(dataset: xr.Dataset, name: str, is_whole: bool) -> Iterator[Column]:
    own, previous = dataset[[name, f"{name}_sem"]], -1
    for place in _places(own, name, is_whole):
        part = own.isel(place)
        if (rank := max((place[dim] for dim in _RANKS & {*place}), default=0)) > previous + 1:
            yield Column(name, f"{name}[…]", "", ["…"])
        previous = rank
        if "side" in place and part[name].isnull().all() and not is_whole:
            continue  # as for a wall that lets nothing in
        has_many = "terminal" in place and own.sizes["terminal"] > 2
        if has_many and (not is_whole or "source" in place) and not part[name].fillna(0).any():
            continue  # as for what a terminal cannot pass
        where = ", ".join(str(part[dim].item()) for dim in place)
        apart = [dim for dim in place if dim not in ("flux", "force", *_RANKS)]
        which = ", ".join(
            place_along(part, dim, place[dim]).removesuffix(f" {dim}") for dim in apart
        )
        heading = entry_name(part, name).brief + f" ({which})" * bool(which)
        cells = map(with_error, _by_point(part, name), _by_point(part, f"{name}_sem"))
        yield Column(name, name + f"[{where}]" * bool(where), heading, list(cells))


def _checked(dataset: xr.Dataset, names: Sequence[str]) -> list[str]:
    small = [*small_estimates(dataset), *{"collisions", "measured_time"} & {*estimates(dataset)}]
    names = [f"{name}_mean" if f"{name}_mean" in small else name for name in names]  # of a profile
    for name in names:
        if name not in small:
            is_curve = name in estimates(dataset)
            cause = "is a curve, too long for a table" if is_curve else "is no estimate here"
            raise InputError(f"{name!r} {cause}. Choose from {', '.join(sorted(small))}.")
    return list(dict.fromkeys(names))


def table_of(dataset: xr.Dataset, names: Sequence[str] | None = None) -> Table:
    """Every entry of the estimates that are named. By default, those that need not be zero."""
    keys = []
    for key in swept_keys(dataset):
        cells = [f"{v:g}" if isinstance(v, float) else str(v) for v in _by_point(dataset, key)]
        keys.append(Column(key, key, name_in(dataset, key).brief, cells))
    if lengths_differ(dataset) and LENGTH.symbol not in (key.heading for key in keys):
        cells = [f"{v:g}" for v in _by_point(dataset.assign(length=length_of(dataset)), "length")]
        keys.append(Column(far_wall := f"wall_x[{ENDS[-1]}]", far_wall, LENGTH.symbol, cells))
    chosen = _checked(dataset, names) if names else telling_estimates(dataset)
    columns = [one for name in chosen for one in _columns_of(dataset, name, bool(names))]
    left_out = max(count_of(dataset, point_dims(dataset)) - _MOST_ROWS, 0)
    notes = {n: text for one in MEASUREMENTS for n, text in one.footnotes(dataset, chosen).items()}
    return Table(keys, columns, left_out, notes)


def _aligned(cells: list[str]) -> list[str]:
    """Pads the cells to one width, with the signs ± one below the other."""
    halves = [cell.partition(" ±") for cell in cells]
    before, after = (
        max(len("".join(half[cut])) for half in halves) for cut in (slice(1), slice(1, 3))
    )
    return [f"{value:>{before}}{sign + error:<{after}}" for value, sign, error in halves]


def _lines(column: Column) -> list[str]:
    cells = _aligned(column.cells)
    width = max(len(column.heading), len(cells[0]))
    return [column.heading.center(width), "-" * width, *(cell.center(width) for cell in cells)]


def _glossary(columns: list[Column]) -> list[str]:
    """Which variable of the dataset stands behind each heading that does not say so itself."""
    headings: dict[str, list[str]] = {}
    for column in columns:
        symbol = column.heading.partition(" (")[0]
        if symbol.lower().replace(" ", "_") != column.variable:
            by_species = " (mass …)" * column.variable.startswith("species_")
            headings.setdefault(column.variable, []).append(symbol + by_species)
    return [f"{', '.join(dict.fromkeys(own))}: {name}" for name, own in headings.items()]


def _wrapped(items: list[str], separator: str) -> list[str]:
    """Lines that break between the items of a list, and never within one."""
    text = f"{separator} ".join(item.replace(" ", "\0") for item in items)
    return [line.replace("\0", " ") for line in textwrap.wrap(text, _WIDEST_NOTE)]


def _rows_note(table: Table) -> list[str]:
    more = f"{table.rows_left_out:,} more points are left out: select some, or export them all."
    return [more] * bool(table.rows_left_out)


def as_text(table: Table, width: int | None = None) -> tuple[list[str], list[str]]:
    """The table's lines, with as many estimates as fit in `width`, and the notes beneath it."""
    if not table.keys:
        values = _aligned([column.cells[0] for column in table.columns] or [""])
        indent = max((len(column.entry) for column in table.columns), default=0)
        return [
            f"{one.entry:<{indent}}  {value}{_GAP}{one.heading * bool(_glossary([one]))}".rstrip()
            for one, value in zip(table.columns, values, strict=False)
        ], table.footnotes_of(table.columns)
    shown, blocks = list(table.keys), [_lines(key) for key in table.keys]
    names = list(dict.fromkeys(column.variable for column in table.columns))
    while names:
        own = [column for column in table.columns if column.variable == names[0]]
        wider = blocks + [_lines(column) for column in own]
        is_full = width and len(_GAP.join(block[0] for block in wider)) > width
        if is_full and len(shown) - len(table.keys) >= _FEWEST_COLUMNS:
            break
        shown, blocks, names = shown + own, wider, names[1:]
    notes = _wrapped(_glossary(shown), ";")
    if names:
        notes += _wrapped([f"Not shown, but `show --variable` takes {names[0]}", *names[1:]], ",")
    lines = [_GAP.join(row).rstrip() for row in zip(*blocks, strict=True)]
    return lines, notes + table.footnotes_of(shown) + _rows_note(table)


def _marked_up(label: str) -> str:
    def mark(letter: str, subscript: str) -> str:
        return f"\0{letter}\1" + f"\2{subscript}\3" * bool(subscript)

    # The marks become tags only after the text has been escaped.
    tags = str.maketrans({"\0": "<i>", "\1": "</i>", "\2": "<sub>", "\3": "</sub>"})
    plain = label.translate(dict.fromkeys(range(4)))
    return escape(typeset(plain, mark)).translate(tags)


def as_html(table: Table) -> str:
    """The whole table as HTML. It scrolls sideways, so that no number is ever broken."""

    def cell(tag: str, html: str, side: str = "right", tip: str = "") -> str:
        look = f'style="white-space: nowrap; text-align: {side}"'
        return f"<{tag} {look}" + f' title="{escape(tip)}"' * bool(tip) + f">{html}</{tag}>"

    if table.keys:
        everything = table.keys + table.columns
        head = [cell("th", _marked_up(one.heading), tip=one.entry) for one in everything]
        columns = [
            [cell("th" if number < len(table.keys) else "td", escape(text)) for text in one.cells]
            for number, one in enumerate(everything)
        ]
        rows = ["".join(row) for row in zip(*columns, strict=True)]
        notes = ["; ".join(_glossary(everything)), *_rows_note(table)]
    else:
        head, notes = [], []
        rows = [
            cell("th", _marked_up(one.heading), "left")
            + cell("td", escape(one.cells[0]))
            + cell("td", f"<code>{escape(one.entry)}</code>", "left")
            for one in table.columns
        ]
    return (
        '<div class="estimates" style="overflow-x: auto"><table>'
        + f"<thead><tr>{''.join(head)}</tr></thead>" * bool(head)
        + f"<tbody>{''.join(f'<tr>{row}</tr>' for row in rows)}</tbody></table></div>"
        + "".join(f"<p><small>{_marked_up(note)}</small></p>" for note in notes if note)
        + "".join(
            f"<p><small>{escape(note)}</small></p>" for note in table.footnotes_of(table.columns)
        )
    )
