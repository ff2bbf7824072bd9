"""The checkpoint: the folder from which a job resumes, with its record and its blocks."""

import hashlib
import json
from collections.abc import Iterable
from typing import Any, Self, cast

from ..backends.base import GpuCheck
from ..errors import InputError, StoreError
from . import format1
from .arrays import METADATA
from .blocks import BlockFiles
from .files import read_json, write_json
from .held import HeldPath
from .hierarchy import CHECKPOINT, attributes_of
from .location import Location
from .record import FINISHED, UNFINISHED, Record, check_version

RECORD = "job.json"
IS_BEHIND = "is_behind"  # marks a record whose file does not yet know of the root's results

_DESCRIPTION = ("config", "config_by_run")


def _digest(content: dict[str, Any]) -> str:
    return hashlib.sha256(json.dumps(content, sort_keys=True).encode()).hexdigest()


def has_record(store: Location) -> bool:
    return (store / CHECKPOINT / RECORD).is_file()


def _caught_up(content: dict[str, Any], root: dict[str, Any]) -> dict[str, Any]:
    """The record, with results that the root shows already counted as published.

    The root is replaced first and the record after it, and a reader or a kill can come between.
    """
    published = content["published"]
    if root.get("status") != FINISHED or (published and not published["plan"]):
        return content
    shown = [root.get(name) for name in _DESCRIPTION]
    current, last = (
        [json.dumps(plan.get(name)) for name in _DESCRIPTION]
        for plan in (content, published["plan"] if published else {})
    )
    if shown != current or shown == last:
        return content
    published = {"plan": None, "generation": content["generation"], "attributes": root}
    return content | {"published": published, IS_BEHIND: True}


def read_record_json(store: Location) -> dict[str, Any]:
    """The content of job.json, checked and in the newest format: far quicker than a `Record`."""
    path = store / CHECKPOINT / RECORD
    try:
        content = json.loads(path.read_bytes())
        if content.pop("sha256") != _digest(content):
            raise ValueError("its checksum does not match")
        root = attributes_of(read_json(store / METADATA))
        if "format_version" not in content:
            return format1.record(content, is_finished=root.get("status") != UNFINISHED)
        check_version(store, content["format_version"])
        return _caught_up(content, root)
    except FileNotFoundError:
        raise StoreError(f"{path} is missing, so this run cannot go on.") from None
    except StoreError:
        raise
    except (OSError, ValueError, KeyError, TypeError, AttributeError) as error:
        raise StoreError(f"{path} is damaged: {error}") from None


class Checkpoint:
    def __init__(self, store: Location, record: Record) -> None:
        self.store, self.record = store, record
        self.blocks = BlockFiles(store / CHECKPOINT, record)

    @classmethod
    def read(cls, store: Location) -> Self:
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
        path = cast(HeldPath, self.store) / CHECKPOINT / RECORD
        write_json(path, content | {"sha256": _digest(content)})
