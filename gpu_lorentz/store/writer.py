"""Creates and updates a store, which is always absent, marked unfinished, or has whole results."""

import dataclasses
import re
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

import xarray as xr

from ..errors import StoreError
from ..statistics.ragged import Table
from ..version import FORMAT_VERSION
from .arrays import METADATA, SPARE_CHUNK, USUAL_CHUNK, is_our_array
from .blocks import BLOCK_FILE
from .checkpoint import RECORD, Checkpoint
from .files import PARTIAL, check_no_linked_folders, read_json, write_json
from .hierarchy import CHECKPOINT, REPLICAS, attributes_of, group
from .lock import HOLDER, LOCK, locked
from .publishing import publish, stored_attributes
from .reader import own_attributes
from .record import UNFINISHED, Published, Record

_OUR_FILES = re.compile(
    rf"(.*/)?(\.DS_Store|Thumbs\.db)|(({REPLICAS}|{CHECKPOINT})/)?{METADATA}"
    rf"|(?!{CHECKPOINT}/)({REPLICAS}/)?[^/]+/({USUAL_CHUNK}|{SPARE_CHUNK})"
    rf"|{CHECKPOINT}/({RECORD}|{LOCK}|{HOLDER}|{BLOCK_FILE.pattern})"
)


def is_vacant(path: Path) -> bool:
    if path.is_dir():
        return not any(path.iterdir())
    return not path.exists() and not path.is_symlink()


def _is_ours(name: str, file: Path) -> bool:
    if _OUR_FILES.fullmatch(name.removesuffix(PARTIAL)) or file.name == METADATA + PARTIAL:
        return True
    # In format 1 a kill could cut an array's metadata short.
    return file.name == METADATA and (not (array := read_json(file)) or is_our_array(array))


def check_replaceable(store: Path) -> None:
    """Raises unless everything in `store` was written by us."""
    try:
        own_attributes(store)
    except StoreError as error:
        raise StoreError(f"{error} It is left as it is; choose another place.") from None
    for path in store.rglob("*"):
        name = path.relative_to(store).as_posix()
        if path.is_symlink() or (path.is_file() and not _is_ours(name, path)):
            raise StoreError(f"{store} holds {name}, which is not ours. Move that away first.")


def create(store: Path, record: Record) -> None:
    """Builds a new store in a temporary folder beside its path, and moves it there in one step."""
    try:
        store.parent.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(dir=store.parent, prefix=".gpu-lorentz-") as scratch:
            draft = Path(scratch, "store")
            (draft / CHECKPOINT).mkdir(parents=True)
            write_json(draft / CHECKPOINT / METADATA, group({}))
            Writer(draft).begin(record)
            if store.is_dir():
                store.rmdir()
            draft.rename(store)
    except OSError as error:
        raise StoreError(f"{store}: cannot create the store: {error.strerror}.") from None


class Writer:
    def __init__(self, store: Path) -> None:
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

    def replace_job(self, record: Record) -> None:
        self.begin(record).blocks.remove_unused()
        for path in self.store.iterdir():
            if path.is_dir() and path.name != CHECKPOINT:
                shutil.rmtree(path)

    def publish(self, saved: Checkpoint, averages: xr.Dataset, replicas: Table | None) -> None:
        """Writes the results, records them as published, and deletes outdated block files.

        Every block must have been fetched or kept through `saved`, or its file is deleted too.
        """
        publish(self.store, averages, replicas)
        record = saved.record
        published = Published(record.plan, record.generation, stored_attributes(averages))
        saved.record = dataclasses.replace(record, published=published)
        saved.write_record()
        saved.blocks.remove_unused()


@contextmanager
def sole_writer(store: Path) -> Iterator[Writer]:
    folder = store / CHECKPOINT
    check_no_linked_folders(store)
    with ExitStack() as held:
        try:
            folder.mkdir(exist_ok=True)
            held.enter_context(locked(folder))
            if not read_json(folder / METADATA):
                write_json(folder / METADATA, group({}))
        except OSError as error:
            raise StoreError(f"{store}: cannot write to the store: {error.strerror}.") from None
        yield Writer(store)
