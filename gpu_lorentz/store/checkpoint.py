"""The folder from which a job goes on: its record, and a file for each block.

An extension writes its blocks as a new generation. Those behind the last results stay until the
new results are whole, so that the job can go back to them.
"""

import hashlib
import json
import re
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path
from typing import Any, Self

from ..errors import InputError, StoreError, warn
from ..state.block import Block
from ..state.sums import laid_out_for
from . import blockfile, format1
from .arrays import METADATA
from .files import PARTIAL, read_json, replacing, write_json
from .hierarchy import CHECKPOINT, attributes_of
from .record import UNFINISHED, Record, check_version

RECORD = "job.json"
BLOCK_FILE = re.compile(r"([0-9a-f]{8})-run(\d+)(?:-source(\d+))?-from(\d+)(?:-gen(\d+))?\.npz")

Key = tuple[int, int, int]


def _digest(content: dict[str, Any]) -> str:
    return hashlib.sha256(json.dumps(content, sort_keys=True).encode()).hexdigest()


def has_record(store: Path) -> bool:
    return (store / CHECKPOINT / RECORD).is_file()


def read_record_json(store: Path) -> dict[str, Any]:
    """Checked, and in the newest format. That is far quicker than making a Record of it."""
    path = store / CHECKPOINT / RECORD
    try:
        content = json.loads(path.read_bytes())
        if content.pop("sha256") != _digest(content):
            raise ValueError("its checksum does not match")
        if "format_version" in content:
            check_version(store, content["format_version"])
            return content
        status = attributes_of(read_json(store / METADATA)).get("status")
        return format1.record(content, is_finished=status != UNFINISHED)
    except FileNotFoundError:
        raise StoreError(f"{path} is missing, so this run cannot go on.") from None
    except StoreError:
        raise
    except (OSError, ValueError, KeyError, TypeError, AttributeError) as error:
        raise StoreError(f"{path} is damaged: {error}") from None


def _usable(saved: blockfile.Saved) -> Block | None:
    """None if the block cannot lead to its run's results, which may be for another target."""
    block = saved.block
    run, content = block.run, block.remains or block.state
    assert content
    steps = run.warmup_steps + run.steps
    if saved.steps > steps or saved.replicas > block.size:
        return None
    tallies = laid_out_for(run, content.tallies, saved.layout, saved.frame_steps)
    if tallies is None:
        return None
    if block.state:
        return block.with_state(block.state._replace(tallies=tallies))
    assert block.remains
    is_whole = (saved.replicas, saved.steps) == (block.size, steps)
    fits = is_whole and block.remains.group_size <= run.group_size
    return block.with_remains(block.remains._replace(tallies=tallies)) if fits else None


class Checkpoint:
    def __init__(self, store: Path, record: Record) -> None:
        self.folder = store / CHECKPOINT
        self.record = record
        self._in_use: dict[Key, int] = {}
        self._generations: dict[Key, set[int]] = defaultdict(set)
        for path in self.folder.iterdir():
            if (name := BLOCK_FILE.fullmatch(path.name)) and name[1] == record.job[:8]:
                run, source, first, generation = (int(n or 0) for n in name.groups()[1:])
                self._generations[run, source, first].add(generation)

    @classmethod
    def read(cls, store: Path) -> Self:
        content = read_record_json(store)
        try:
            return cls(store, Record.from_json(content))
        except (InputError, ValueError, KeyError, TypeError, AttributeError) as error:
            raise StoreError(f"{store / CHECKPOINT / RECORD} is damaged: {error}") from None

    def as_published(self) -> Self:
        """The blocks behind the store's results."""
        return type(self)(self.folder.parent, self.record.as_published())

    def write_record(self) -> None:
        content = self.record.to_json()
        write_json(self.folder / RECORD, content | {"sha256": _digest(content)})

    def _path(self, key: Key, generation: int) -> Path:
        run, source, first = key
        name = f"{self.record.job[:8]}-run{run}{f'-source{source}' * bool(source)}-from{first}"
        return self.folder / f"{name}{f'-gen{generation}' * bool(generation)}.npz"

    def keep(self, block: Block) -> None:
        generation, known = self.record.generation, self._generations[block.key]
        # A power cut may take a first file with it, but never the work in an earlier one.
        with replacing(self._path(block.key, generation), durably=bool(known)) as file:
            blockfile.write(file, block)
        published = self.record.published.generation if self.record.published else -1
        for superseded in [other for other in known if published < other < generation]:
            self._path(block.key, superseded).unlink(missing_ok=True)
            known.remove(superseded)
        known.add(generation)
        self._in_use[block.key] = generation

    def versions_of(self, block: Block) -> Iterator[tuple[int, blockfile.Saved]]:
        """By generation, the newest first."""
        known = self._generations.get(block.key, ())
        for generation in sorted((n for n in known if n <= self.record.generation), reverse=True):
            path = self._path(block.key, generation)
            try:
                with path.open("rb") as file:
                    saved = blockfile.read(file, block)
            except FileNotFoundError:  # a writer has got further since
                continue
            except PermissionError as error:
                raise StoreError(f"{path}: {error.strerror}") from None
            except Exception as error:  # damage shows up as nearly any error of zipfile or NumPy
                warn(f"{path} is damaged ({error}); its replicas start anew.")
                continue
            yield generation, saved

    def fetch(self, block: Block) -> Block:
        """A block that is missing or damaged starts anew, which gives the same result."""
        for generation, saved in self.versions_of(block):
            if usable := _usable(saved):
                self._in_use[block.key] = generation
                return usable
        return block

    def remove_unused_blocks(self) -> None:
        """All but those that were last fetched or kept; also those of an overwritten job."""
        in_use = {self._path(*item).name for item in self._in_use.items()}
        for path in self.folder.iterdir():
            if BLOCK_FILE.fullmatch(path.name.removesuffix(PARTIAL)) and path.name not in in_use:
                path.unlink()
