"""The checkpoint files that hold a job's blocks of replicas.

No file is ever changed. A block that has advanced goes into a new file, and a file is deleted once
all its blocks have newer ones. Each extension begins a new generation of files. Those behind the
last results stay until the new results are whole, so that the job can go back to them.
"""

import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import lru_cache
from typing import Any, cast

from ..errors import StoreError, warn
from ..machine import in_threads
from ..state.block import Block
from ..state.sums import laid_out_for
from . import blockfile, format1
from .blockfile import Entry
from .files import PARTIAL, replacing
from .held import HeldPath
from .location import Location
from .record import Record

# A file is named after its job, and then its generation and a serial number. In format 1 the run
# and the first replica follow the job instead.
BLOCK_FILE = re.compile(r"([0-9a-f]{8})-(?:gen(\d+)-(\d+)|run(\d+)-from(\d+))\.npz")

_MOST_BYTES = 2**19  # the limit for a file that holds several blocks
# Several files are cached, since neighbouring points of a sweep lie in different files if they use
# different kernels.
_FILES_KEPT_READ = 3


@dataclass(eq=False)
class _File:
    path: Location
    generation: int = 0
    serial: int = -1
    # The entries of the blocks that no newer file has replaced. A file of format 1 has no header,
    # so its entry is None here, and is made when the file is read.
    entries: dict[tuple[int, int, int], Entry | None] = field(default_factory=dict)


@contextmanager
def _forgiving_damage(file: _File) -> Iterator[None]:
    try:
        yield
    except FileNotFoundError:
        if file.path.is_symlink():
            raise StoreError(f"{file.path} is a link to nothing.") from None
        raise
    except StoreError:
        raise
    except PermissionError as error:
        raise StoreError(f"{file.path}: {error.strerror}") from None
    except Exception as error:  # damage shows up as nearly any error of zipfile or NumPy
        warn(f"{file.path} is damaged ({error}); its replicas start anew.")
        file.entries.clear()


def bundles(blocks: Iterable[Block]) -> Iterator[list[Block]]:
    """Groups blocks to share files, since a file for each would take longer than a short run."""
    bundle: list[Block] = []
    size = 0
    for block in blocks:
        if (size := size + blockfile.size_of(block)) > _MOST_BYTES and bundle:
            yield bundle
            bundle, size = [], blockfile.size_of(block)
        bundle.append(block)
    if bundle:
        yield bundle


def _usable(block: Block, entry: Entry) -> Block | str:
    """The saved block, with its sums laid out for the present run; or why it is of no use."""
    run = block.run
    steps = run.warmup_steps + run.steps
    if entry.steps > steps or entry.replicas > block.size:
        return "they were saved beyond the time or the replicas that are now asked for"
    is_whole = (entry.replicas, entry.steps) == (block.size, steps)
    if entry.group_size and (not is_whole or entry.group_size > run.group_size):
        return "with measure.per_replica = false, short replicas keep only their groups' sums"
    tallies = laid_out_for(run, block.tallies, entry.layout, entry.frame_steps)
    if tallies is None:
        return "their saved sums are not those that this version keeps, or lie in other frames"
    return block.with_tallies(tallies)


def _writable(path: Location) -> HeldPath:
    """Only a writer keeps or deletes blocks, and it holds its folder."""
    return cast(HeldPath, path)


class BlockFiles:
    def __init__(self, folder: Location, record: Record) -> None:
        self._folder, self._record = folder, record
        # The files that hold each block, the oldest first.
        self._holders: dict[tuple[int, int, int], list[_File]] = {}
        self._next_serial = 0
        self._is_listed = False
        self._in_use: dict[tuple[int, int, int], Location] = {}
        self._restarts: dict[tuple[int, int, int], tuple[str, int]] = {}
        self._read_shared: Any = lru_cache(_FILES_KEPT_READ)(blockfile.read_arrays)

    def _list(self) -> None:
        files = []
        for path in self._folder.iterdir():
            if (name := BLOCK_FILE.fullmatch(path.name)) and name[1] == self._record.job[:8]:
                if name[2] is None:
                    files.append(_File(path, entries={(int(name[4]), 0, int(name[5])): None}))
                else:
                    files.append(_File(path, int(name[2]), int(name[3])))
        self._next_serial = max((file.serial + 1 for file in files), default=0)
        self._holders = defaultdict(list)
        for file in sorted(files, key=lambda file: file.serial):
            if file.generation <= self._record.generation:
                with _forgiving_damage(file):
                    file.entries = file.entries or {
                        entry.key: entry for entry in blockfile.read_entries(file.path)
                    }
                for key in file.entries:
                    self._holders[key].append(file)
        self._is_listed = True

    def _read(self, file: _File, block: Block) -> tuple[Block, Entry] | None:
        with _forgiving_damage(file):
            read = self._read_shared if len(file.entries) > 1 else blockfile.read_arrays
            arrays = read(file.path)
            entry = file.entries[block.key] or format1.entry(block, arrays)
            return blockfile.filled(block, entry, arrays), entry
        return None

    def _saved(self, block: Block) -> Iterator[tuple[Block, Entry, Location]]:
        """Each time that the block was saved, the newest first."""
        try:
            if not self._is_listed:
                self._list()
            for file in reversed(self._holders.get(block.key, ())):
                if saved := block.key in file.entries and self._read(file, block):
                    yield *saved, file.path
        except FileNotFoundError:  # a writer has got further since the files were listed
            if not self._folder.is_dir():
                raise StoreError(f"{self._folder} is missing, or cannot be listed.") from None
            self._is_listed = False
            yield from self._saved(block)

    def last_saved(self, block: Block) -> Entry | None:
        return next((entry for _, entry, _ in self._saved(block)), None)

    def _was_finished(self, block: Block) -> bool:
        """Whether the block has a part in the store's last results."""
        if not (last := self._record.published) or last.job != self._record.job:
            return False
        return block.first < last.plan.runs[block.run.index].sources[block.source].replicas

    def fetch(self, block: Block) -> Block:
        """The block as last saved. If that is of no use it starts anew, to the same result."""
        reason = "their files are missing or damaged" * self._was_finished(block)
        for saved, entry, path in self._saved(block):
            if not isinstance(found := _usable(saved, entry), str):
                self._in_use[block.key] = path
                return found
            reason = found
        if reason:
            self._restarts[block.key] = reason, block.size
        return block

    def warn_of_restarts(self) -> None:
        """Tells of the replicas for which `fetch` could not take up the work that was done."""
        counts: Counter[str] = Counter()
        for reason, replicas in self._restarts.values():
            counts[reason] += replicas
        warn(*(f"{n:,} replicas in {self._folder} start anew: {why}." for why, n in counts.items()))

    def _write(self, file: _File, blocks: list[Block], durably: bool) -> None:
        # Sync to disk only where this file replaces an earlier one. A power cut may then lose a
        # block's first file, but never work that had been saved before.
        durably |= any(block.key in self._holders for block in blocks)
        with replacing(_writable(file.path), durably) as stream:
            file.entries = {entry.key: entry for entry in blockfile.write(stream, blocks)}

    def _supersede(self, key: tuple[int, int, int], new: _File) -> None:
        published = self._record.published
        kept = []
        for old in self._holders.get(key, ()):
            if published and old.generation <= published.generation < new.generation:
                kept.append(old)
            elif old.entries.pop(key, False) is not False and not old.entries:
                _writable(old.path).unlink(missing_ok=True)
        self._holders[key], self._in_use[key] = [*kept, new], new.path

    def keep(self, blocks: Sequence[Block], durably: bool = False) -> None:
        """Saves the blocks. `durably` is for those that replace files of another job."""
        if not self._is_listed:
            self._list()
        job, generation, work = self._record.job[:8], self._record.generation, []
        # Finished blocks get files of their own. In a shared file they would keep the outdated
        # states of other blocks on the disk.
        finished = bundles(block for block in blocks if block.is_finished)
        others = bundles(block for block in blocks if not block.is_finished)
        for serial, bundle in enumerate([*finished, *others], self._next_serial):
            path = self._folder / f"{job}-gen{generation}-{serial}.npz"
            work.append((_File(path, generation, serial), bundle))
        self._next_serial += len(work)
        list(in_threads(lambda pair: self._write(pair[0], pair[1], durably), work))
        for file, bundle in work:
            for block in bundle:
                self._supersede(block.key, file)

    def remove_unused(self) -> None:
        """Deletes all block files, an earlier job's too, but those that were fetched or kept."""
        in_use = set(self._in_use.values())
        for path in self._folder.iterdir():
            if BLOCK_FILE.fullmatch(path.name.removesuffix(PARTIAL)) and path not in in_use:
                _writable(path).unlink()
        self._is_listed = False
