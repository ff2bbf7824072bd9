"""The life of a store. At every instant it is absent, plainly unfinished, or whole."""

import re
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import filelock
import xarray as xr

from ..errors import StoreError
from . import checkpoint
from .arrays import METADATA, group, is_our_array, with_subgroup, write_arrays
from .checkpoint import Checkpoint
from .files import PARTIAL, write_json
from .reader import REPLICAS, read_attributes
from .record import UNFINISHED, Record

_LOCK = "lock"
_OUR_FILES = re.compile(
    rf"(.*/)?(\.DS_Store|Thumbs\.db)|.+/c(/\d+)*|.*{PARTIAL}"
    rf"|{checkpoint.FOLDER}/({checkpoint.RECORD}|{_LOCK}|\w+-run\d+-from\d+\.npz)"
)


def is_vacant(path: Path) -> bool:
    if path.is_dir():
        return not any(path.iterdir())
    return not path.exists() and not path.is_symlink()


def _is_ours(name: str, file: Path) -> bool:
    if file.name != METADATA:
        return bool(_OUR_FILES.fullmatch(name))
    return name.rpartition("/")[0] in ("", REPLICAS, checkpoint.FOLDER) or is_our_array(file)


def check_replaceable(store: Path) -> None:
    """Raises unless everything in `store` was written by us."""
    try:
        read_attributes(store)
    except StoreError as error:
        raise StoreError(f"{error} It is left as it is; choose another place.") from None
    for path in store.rglob("*"):
        name = path.relative_to(store).as_posix()
        if path.is_symlink() or (path.is_file() and not _is_ours(name, path)):
            raise StoreError(f"{store} holds {name}, which is not ours. Move that away first.")


def create(store: Path, record: Record) -> None:
    """Builds the store beside its place, and moves it there in one step."""
    try:
        store.parent.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(dir=store.parent, prefix=".gpu-lorentz-") as scratch:
            draft = Path(scratch, "store")
            (draft / checkpoint.FOLDER).mkdir(parents=True)
            write_json(draft / checkpoint.FOLDER / METADATA, group({}))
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
        """Marks the store unfinished, with `record` as its job."""
        write_json(self.store / METADATA, group(record.attributes(UNFINISHED)))
        saved = Checkpoint(self.store, record)
        saved.write_record()
        saved.remove_stale_blocks()
        return saved

    def replace_job(self, record: Record) -> None:
        self.begin(record)
        for path in self.store.iterdir():
            if path.is_dir() and path.name != checkpoint.FOLDER:
                shutil.rmtree(path)

    def publish(self, averages: xr.Dataset, replicas: xr.Dataset) -> None:
        """The root's metadata, which says that the store is finished, comes last."""
        subgroup = write_arrays(self.store / REPLICAS, replicas)
        write_json(self.store / REPLICAS / METADATA, subgroup)
        root = with_subgroup(write_arrays(self.store, averages), REPLICAS, subgroup)
        write_json(self.store / METADATA, root)


@contextmanager
def sole_writer(store: Path) -> Iterator[Writer]:
    """The system drops the lock when its holder dies, so a kill leaves none behind."""
    folder = store / checkpoint.FOLDER
    lock = filelock.FileLock(folder / _LOCK, blocking=False)
    try:
        if not (folder / METADATA).exists():
            folder.mkdir(exist_ok=True)
            write_json(folder / METADATA, group({}))
        lock.acquire()
    except filelock.Timeout:
        raise StoreError(f"{store} is being written by another process.") from None
    except OSError as error:
        raise StoreError(f"{store}: cannot write to the store: {error.strerror}.") from None
    try:
        yield Writer(store)
    finally:
        lock.release()
