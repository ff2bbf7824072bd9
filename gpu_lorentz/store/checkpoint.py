"""The folder from which a job goes on: its record, and one file for each block."""

import hashlib
import json
from pathlib import Path
from typing import Any

import numpy as np

from ..errors import StoreError, warn
from ..state.block import Block, State, reframed
from .files import replacing, write_json
from .record import Record

FOLDER = "checkpoint"
RECORD = "job.json"


def _digest(content: dict[str, Any]) -> str:
    return hashlib.sha256(json.dumps(content, sort_keys=True).encode()).hexdigest()


class Checkpoint:
    def __init__(self, store: Path, record: Record) -> None:
        self.folder = store / FOLDER
        self.record = record

    @classmethod
    def read(cls, store: Path) -> "Checkpoint":
        path = store / FOLDER / RECORD
        try:
            content = json.loads(path.read_bytes())
            if content.pop("sha256") != _digest(content):
                raise ValueError("its checksum does not match")
        except FileNotFoundError:
            raise StoreError(f"{path} is missing, so this run cannot go on.") from None
        except (OSError, ValueError, KeyError, TypeError, AttributeError) as error:
            raise StoreError(f"{path} is damaged: {error}") from None
        return cls(store, Record.from_json(content))

    def write_record(self) -> None:
        content = self.record.to_json()
        write_json(self.folder / RECORD, content | {"sha256": _digest(content)})

    def remove_stale_blocks(self) -> None:
        for path in self.folder.glob("*.npz*"):
            if not (path.name.startswith(self._prefix) and path.suffix == ".npz"):
                path.unlink()

    @property
    def _prefix(self) -> str:
        return self.record.job[:8]

    def _path(self, block: Block) -> Path:
        return self.folder / f"{self._prefix}-run{block.run.index}-from{block.first}.npz"

    def keep(self, block: Block) -> None:
        assert block.state
        with replacing(self._path(block)) as file:
            np.savez(file, frame_steps=block.run.frame_steps, **block.state._asdict())

    def fetch(self, block: Block) -> Block:
        """A block that is missing or damaged starts anew, which gives the same result."""
        path = self._path(block)
        try:
            # Reading a member to its end checks its CRC.
            with path.open("rb") as file, np.load(file) as saved:
                state = State(*(saved[name] for name in State._fields))
                frame_steps = int(saved["frame_steps"])
        except FileNotFoundError:
            return block
        except PermissionError as error:
            raise StoreError(f"{path}: {error.strerror}") from None
        except Exception as error:  # damage shows up as nearly any error of zipfile or NumPy
            warn(f"{path} is damaged ({error}); its replicas start anew.")
            return block
        run = block.run
        is_ahead = state.replicas["step"].max() > run.warmup_steps + run.steps
        if is_ahead or frame_steps > run.frame_steps or len(state.replicas) > block.size:
            return block  # saved by an extension that began after this record was read
        return block.with_state(state._replace(tallies=reframed(run, state.tallies, frame_steps)))
