"""The checkpoint: the folder from which a job resumes, with its record and its blocks."""

import hashlib
import json
from collections.abc import Iterable
from pathlib import Path
from typing import Any, Self

from ..backends.base import GpuCheck
from ..errors import InputError, StoreError
from . import format1
from .arrays import METADATA
from .blocks import BlockFiles
from .files import read_json, write_json
from .hierarchy import CHECKPOINT, attributes_of
from .record import UNFINISHED, Record, check_version

RECORD = "job.json"


def _digest(content: dict[str, Any]) -> str:
    return hashlib.sha256(json.dumps(content, sort_keys=True).encode()).hexdigest()


def has_record(store: Path) -> bool:
    return (store / CHECKPOINT / RECORD).is_file()


def read_record_json(store: Path) -> dict[str, Any]:
    """The content of job.json, checked and in the newest format: far quicker than a `Record`."""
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


class Checkpoint:
    def __init__(self, store: Path, record: Record) -> None:
        self.store, self.record = store, record
        self.blocks = BlockFiles(store / CHECKPOINT, record)

    @classmethod
    def read(cls, store: Path) -> Self:
        content = read_record_json(store)
        try:
            return cls(store, Record.from_json(content))
        except (InputError, ValueError, KeyError, TypeError, AttributeError) as error:
            raise StoreError(f"{store / CHECKPOINT / RECORD} is damaged: {error}") from None

    def as_published(self) -> Self:
        """This checkpoint as of the store's last results, with the blocks behind those."""
        return type(self)(self.store, self.record.as_published())

    def keep_checks(self, checks: Iterable[GpuCheck]) -> None:
        self.record = self.record.with_checks(checks)
        self.write_record()

    def write_record(self) -> None:
        content = self.record.to_json()
        write_json(self.store / CHECKPOINT / RECORD, content | {"sha256": _digest(content)})
