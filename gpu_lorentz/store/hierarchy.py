"""The zarr groups of a store, and the listing of their members on which readers rely."""

import itertools
from collections.abc import Iterator
from typing import Any

from .arrays import METADATA, Metadata
from .files import read_json
from .location import Location

REPLICAS, CHECKPOINT = "replicas", "checkpoint"

# The metadata of a group's members, by their path within it, as in `replicas/density`.
Members = dict[str, Metadata]


def _parent(name: str) -> tuple[int, str]:
    return name.count("/"), name.rpartition("/")[0]


def _listing(root: Metadata) -> Members | None:
    listing = root.get("consolidated_metadata")
    members = listing.get("metadata") if isinstance(listing, dict) else None
    return members if isinstance(members, dict) else None


def in_order(node: Metadata) -> Metadata:
    """A group's metadata with siblings listed next to each other, as zarr 3.1 needs them."""
    if (members := _listing(node)) is None:
        return node
    ordered = {name: members[name] for name in sorted(members, key=_parent)}
    return node | {"consolidated_metadata": node["consolidated_metadata"] | {"metadata": ordered}}


def is_in_order(node: Metadata) -> bool:
    parents = sorted(map(_parent, _listing(node) or ()), key=lambda parent: parent[0])
    return len(list(itertools.groupby(parents))) == len(set(parents))


def group(attributes: dict[str, Any], members: Members | None = None) -> Metadata:
    """A group's metadata. Readers take it to hold `members`, whatever else lies in its folder."""
    listing = {"kind": "inline", "must_understand": False, "metadata": members or {}}
    node = {"zarr_format": 3, "node_type": "group", "attributes": attributes}
    return in_order(node | {"consolidated_metadata": listing})


def attributes_of(node: Metadata) -> dict[str, Any]:
    attributes = node.get("attributes")
    return attributes if isinstance(attributes, dict) else {}


def _on_disk(folder: Location, prefix: str) -> Iterator[tuple[str, Metadata]]:
    for path in sorted(folder.iterdir(), key=lambda path: path.name):
        if prefix + path.name != CHECKPOINT and (node := read_json(path / METADATA)):
            if node.get("node_type") == "group":
                yield prefix + path.name, group(attributes_of(node))
                yield from () if path.is_symlink() else _on_disk(path, f"{prefix}{path.name}/")
            else:
                yield prefix + path.name, node


def members_on_disk(store: Location) -> Members:
    return dict(_on_disk(store, ""))


def members_in_sight(store: Location) -> Members:
    """The members that a reader sees: those that the root lists, or else those in its folder."""
    if (members := _listing(read_json(store / METADATA))) is None:
        return members_on_disk(store)
    return {name: node for name, node in members.items() if isinstance(node, dict)}
