"""Creates and updates a store, which is always absent, marked unfinished, or has whole results."""

import dataclasses
import re
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

import xarray as xr

from ..errors import DiskError, StoreError, is_disk_fault, warn
from ..statistics.ragged import RaggedDataset
from ..version import FORMAT_VERSION
from .arrays import METADATA, is_our_array
from .blocks import BLOCK_FILE
from .checkpoint import RECORD, Checkpoint
from .editions import ANY_CHUNK, Edition
from .files import PARTIAL, read_json, write_json
from .held import HeldPath, held
from .hierarchy import CHECKPOINT, REPLICAS, attributes_of, group, members_in_sight
from .in_use import patiently
from .location import Location, walk
from .lock import HOLDER, LOCK, locked
from .publishing import publish, retire, stored_attributes
from .reader import own_attributes
from .record import UNFINISHED, Record

_DRAFT = ".gpu-lorentz-"
# What an empty folder may hold: files of the system's, and the draft of a job that was killed.
_LITTER = rf"(.*/)?(\.DS_Store|Thumbs\.db)|(lost\+found|{re.escape(_DRAFT)}\w+)(/.*)?"
_OUR_FILES = re.compile(
    rf"{_LITTER}|(({REPLICAS}|{CHECKPOINT})/)?{METADATA}"
    rf"|(?!{CHECKPOINT}/)({REPLICAS}/)?[^/]+/({ANY_CHUNK})"
    rf"|{CHECKPOINT}/({RECORD}|{LOCK}|{HOLDER}|{BLOCK_FILE.pattern})"
)


@contextmanager
def _explaining(failure: str) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        kind = DiskError if is_disk_fault(error) else StoreError
        raise kind(f"{failure}: {error.strerror}.") from None


def is_vacant(path: Path) -> bool:
    if path.is_dir():
        return all(re.fullmatch(_LITTER, one.name) for one in path.iterdir())
    if path.is_symlink() and not path.exists():
        raise StoreError(f"{path} is a link that leads nowhere. Make the folder that it names.")
    return not path.exists()


def _is_ours(name: str, file: Location) -> bool:
    if _OUR_FILES.fullmatch(name.removesuffix(PARTIAL)) or file.name == METADATA + PARTIAL:
        return True
    # In format 1 a kill could cut an array's metadata short.
    return file.name == METADATA and (not (array := read_json(file)) or is_our_array(array))


def check_replaceable(store: Location) -> None:
    """Raises unless everything in `store` was written by us."""
    try:
        own_attributes(store)
    except StoreError as error:
        raise StoreError(f"{error} It is left as it is; choose another place.") from None
    for name in walk(store):
        if (store / name).is_symlink() or not _is_ours(name, store / name):
            raise StoreError(f"{store} holds {name}, which is not ours. Move that away first.")


def check_writable(store: Path) -> None:
    """Raises if no store can be made there, or another process writes the one that is there."""
    if (store / CHECKPOINT).is_dir():
        with sole_writer(store):
            return
    with _explaining(f"{store}: cannot create the store"):
        nearest = next(path for path in (store, *store.absolute().parents) if path.exists())
        tempfile.TemporaryDirectory(dir=nearest, prefix=_DRAFT).cleanup()


def create(store: Path, record: Record) -> None:
    """Builds a new store in a temporary folder, and moves it to its path in one step.

    An empty folder there stays, since it may be a mount point or the end of a link. It becomes a
    store in the step that moves the checkpoint into it.
    """
    with _explaining(f"{store}: cannot create the store"):
        is_there = store.is_dir()
        (near := store if is_there else store.parent).mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(dir=near, prefix=_DRAFT) as scratch:
            (draft := Path(scratch, "store")).mkdir()
            with held(draft) as folder:
                (folder / CHECKPOINT).make_folder()
                write_json(folder / CHECKPOINT / METADATA, group({}))
                Writer(folder).begin(record)
            if is_there:
                patiently(lambda: (draft / CHECKPOINT).rename(store / CHECKPOINT), store)
            else:
                patiently(lambda: draft.rename(store), store)


class Writer:
    def __init__(self, store: HeldPath) -> None:
        self.store = store

    def begin(self, record: Record) -> Checkpoint:
        """Makes `record` the store's job. Any results that it has published stay readable."""
        root = read_json(self.store / METADATA)
        if not record.published:
            write_json(self.store / METADATA, group(record.attributes(UNFINISHED)))
        elif attributes_of(root).get("format_version", FORMAT_VERSION) < FORMAT_VERSION:
            # Raise the format version, so that older versions of this package refuse the store.
            root["attributes"]["format_version"] = FORMAT_VERSION
            write_json(self.store / METADATA, root)
        saved = Checkpoint(self.store, record)
        saved.write_record()
        return saved

    def _next_edition(self) -> Edition:
        if shown := members_in_sight(self.store).get("collisions"):
            return Edition(Edition.of(shown).number + 1)
        return Edition(int(read_json(self.store / CHECKPOINT / RECORD).get("next_edition", 0)))

    def replace_job(self, record: Record) -> Record:
        """Deletes the store's job and results. Returns `record` as the store now has it."""
        check_replaceable(self.store)
        record = dataclasses.replace(record, next_edition=self._next_edition().number)
        write_json(self.store / METADATA, group(record.attributes(UNFINISHED)))
        # The old job stays until its arrays are gone, which the new one would take for the user's.
        for folder in filter(HeldPath.is_dir, (self.store / REPLICAS, self.store)):
            for path in folder.iterdir():
                if path.is_dir() and not re.fullmatch(f"{CHECKPOINT}|{_LITTER}", path.name):
                    retire(path)
        self.begin(record).blocks.remove_unused()
        return record

    def publish(
        self, saved: Checkpoint, averages: xr.Dataset, replicas: RaggedDataset | None
    ) -> None:
        """Writes the results, records them as published, and deletes outdated block files.

        Every block must have been fetched or kept through `saved`, or its file is deleted too.
        """
        publish(self.store, edition := self._next_edition(), averages, replicas)
        saved.record = saved.record.with_results(stored_attributes(averages), edition.number)
        saved.write_record()
        saved.blocks.remove_unused()


def _check_no_linked_folders(store: Location) -> None:
    for name in walk(store):
        if (store / name).is_dir():
            raise StoreError(
                f"{store / name} is a link to another folder, and nothing is written or deleted "
                "through links. Put a copy of that folder in its place, or move the link away."
            )


@contextmanager
def sole_writer(store: Path) -> Iterator[Writer]:
    """Locks the store. The writer follows it if it is renamed, and stops if it is deleted."""
    failure = f"{store}: cannot write to the store"
    with ExitStack() as stack:
        with _explaining(failure):
            folder = stack.enter_context(held(store))
            _check_no_linked_folders(folder)
            (folder / CHECKPOINT).make_folder()
            stack.enter_context(locked(folder / CHECKPOINT))
        try:
            with _explaining(failure):
                if not read_json(folder / CHECKPOINT / METADATA):
                    write_json(folder / CHECKPOINT / METADATA, group({}))
            yield Writer(folder)
        except Exception:
            folder.check_is_held()  # which would be the cause
            raise
        folder.check_is_held()
        if folder.has_moved:
            place = folder if folder.is_findable else "its new place"
            warn(f"{store} was moved during the run. The results are in {place}.")
