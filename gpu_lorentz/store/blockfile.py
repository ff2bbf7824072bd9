"""Writes and reads blocks of replicas in an .npz file, with a header that describes them.

Each array of the file holds the blocks' parts one after another.
"""

import json
import zipfile
from collections.abc import Sequence
from typing import IO, Any, NamedTuple

import numpy as np
from numpy.lib import format as npy

from ..estimation.tallies import Layout
from ..state.block import Block, GroupSums, State
from ..version import __version__
from .location import Location

_HEADER = "header.json"


class Entry(NamedTuple):
    """Describes a block as it was saved, perhaps for another target and by another version."""

    key: tuple[int, int, int]  # its run, source and first replica
    replicas: int  # how many of its replicas have begun
    steps: int  # the steps done by its foremost replica, warm-up included
    frame_steps: int
    layout: Layout
    group_size: int | None  # replicas per row if only the block's sums were kept; else None
    parts: dict[str, list[int]]  # by array: where its own part starts, and that part's shape


def _arrays(block: Block) -> dict[str, np.ndarray]:
    if not block.state:
        return {"tallies": block.tallies}
    arrays = block.state._asdict().items()
    return {name: one for name, one in arrays if one.size or name not in State._field_defaults}


def size_of(block: Block) -> int:
    return sum(array.nbytes for array in _arrays(block).values())


def write(file: IO[bytes], blocks: Sequence[Block]) -> list[Entry]:
    pieces: dict[str, list[np.ndarray]] = {name: [] for name in State._fields}
    lengths, entries = dict.fromkeys(pieces, 0), []
    for block in blocks:
        parts = {}
        for name, array in _arrays(block).items():
            parts[name] = [lengths[name], *array.shape]
            pieces[name].append(array.reshape(-1))
            lengths[name] += array.size
        run, begun = block.run, len(block.state.replicas) if block.state else block.size
        sums = run.frame_steps, run.tallies.layout, block.group_sums and block.group_sums.group_size
        entries.append(Entry(block.key, begun, block.foremost_step, *sums, parts))
    described = [entry._asdict() | {"layout": entry.layout._asdict()} for entry in entries]
    header = {"written_by": __version__, "blocks": described}
    with zipfile.ZipFile(file, "w") as archive:
        archive.writestr(zipfile.ZipInfo(_HEADER), json.dumps(header))
        for name in filter(pieces.get, pieces):
            with archive.open(f"{name}.npy", "w", force_zip64=True) as member:
                kind = npy.header_data_from_array_1_0(pieces[name][0])
                npy.write_array_header_1_0(member, kind | {"shape": (lengths[name],)})
                own = [piece.view(np.uint8) for piece in pieces[name]]
                member.write((np.concatenate(own) if own[1:] else own[0]).data)
    return entries


def _entry(described: dict[str, Any]) -> Entry:
    tables = (described["layout"][name] for name in Layout._fields)
    layout = Layout(*({name: tuple(shape) for name, shape in one.items()} for one in tables))
    return Entry(**described)._replace(key=tuple(described["key"]), layout=layout)


def read_entries(path: Location) -> list[Entry]:
    with path.open("rb") as file, zipfile.ZipFile(file) as archive:
        return [_entry(one) for one in json.loads(archive.read(_HEADER))["blocks"]]


def read_arrays(path: Location) -> dict[str, np.ndarray]:
    """The file's arrays by name. Reading each to its end also checks its CRC."""
    with path.open("rb") as file, np.load(file) as members:
        return {name: members[name] for name in members if name != _HEADER}


def filled(block: Block, entry: Entry, arrays: dict[str, np.ndarray]) -> Block:
    """The block with its saved state or sums. The sums are still in the entry's layout."""
    own = {
        name: arrays[name].reshape(-1)[start : start + np.prod(shape)].reshape(shape)
        for name, (start, *shape) in entry.parts.items()
    }
    if entry.group_size:
        return block.with_group_sums(GroupSums(own["tallies"], entry.group_size))
    return block.with_state(State(**own))
