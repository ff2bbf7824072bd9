"""One block as an .npz file that describes itself."""

import json
import zipfile
from functools import cache
from typing import IO, Any, NamedTuple

import numpy as np
from numpy.lib import format as npy

from ..plan.tallies import Layout
from ..state.block import Block, Remains, State
from ..version import __version__
from . import format1

_HEADER = "header.json"


class Saved(NamedTuple):
    """A block as it was saved, perhaps for another target and by another version."""

    block: Block
    layout: Layout
    frame_steps: int
    replicas: int  # that have begun
    steps: int  # of the foremost, warm-up included


@cache
def _description(dtype: np.dtype) -> Any:
    return npy.dtype_to_descr(dtype)


def write(file: IO[bytes], block: Block) -> None:
    """What `np.savez` would write, with a header. It takes several times as long, and copies."""
    run, content = block.run, block.remains or block.state
    assert content
    header = {"written_by": __version__, "frame_steps": run.frame_steps}
    header |= run.tallies.layout._asdict()
    members = content._asdict()
    if block.remains:
        steps, size = run.warmup_steps + run.steps, members.pop("group_size")
        header |= {"replicas": block.size, "steps": steps, "group_size": size}
    with zipfile.ZipFile(file, "w") as archive:
        archive.writestr(zipfile.ZipInfo(_HEADER), json.dumps(header))
        for name, array in members.items():
            described = {"descr": _description(array.dtype), "fortran_order": False}
            with archive.open(f"{name}.npy", "w", force_zip64=True) as member:
                npy.write_array_header_1_0(member, described | {"shape": array.shape})
                member.write(array.reshape(-1).view(np.uint8).data)


def _layout(header: dict[str, Any]) -> Layout:
    return Layout(
        *({n: tuple(shape) for n, shape in header[key].items()} for key in Layout._fields)
    )


def read(file: IO[bytes], block: Block) -> Saved:
    """Reading a member to its end checks its CRC."""
    with np.load(file) as members:
        header = json.loads(members[_HEADER]) if _HEADER in members else None
        if header and "group_size" in header:
            block = block.with_remains(Remains(members["tallies"], header["group_size"]))
            extent = header["replicas"], header["steps"]
            return Saved(block, _layout(header), header["frame_steps"], *extent)
        state = State(*(members[name] for name in State._fields))
        if header:
            layout, frame_steps = _layout(header), header["frame_steps"]
        else:
            layout = format1.layout(block.run, state.tallies.shape[1])
            frame_steps = int(members["frame_steps"])
    block = block.with_state(state)
    return Saved(block, layout, frame_steps, len(state.replicas), block.foremost_step)
