"""The zarr groups of a store, and the listing of their members on which readers rely."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

from .arrays import METADATA, Metadata
from .files import read_json

REPLICAS, CHECKPOINT = "replicas", "checkpoint"

# The metadata of a group's members, by their path within it, as in `replicas/density`.
Members = dict[str, Metadata]


def group(attributes: dict[str, Any], members: Members | None = None) -> Metadata:
    """A group's metadata. Readers take it to hold `members`, whatever else lies in its folder."""
    listing = {"kind": "inline", "must_understand": False, "metadata": members or {}}
    return {
        "zarr_format": 3,
        "node_type": "group",
        "attributes": attributes,
        "consolidated_metadata": listing,
    }


def attributes_of(node: Metadata) -> dict[str, Any]:
    attributes = node.get("attributes")
    return attributes if isinstance(attributes, dict) else {}


def _on_disk(folder: Path, prefix: str) -> Iterator[tuple[str, Metadata]]:
    for path in sorted(folder.iterdir()):
        if prefix + path.name != CHECKPOINT and (node := read_json(path / METADATA)):
            if node.get("node_type") == "group":
                yield prefix + path.name, group(attributes_of(node))
                yield from () if path.is_symlink() else _on_disk(path, f"{prefix}{path.name}/")
            else:
                yield prefix + path.name, node


def members_on_disk(store: Path) -> Members:
    return dict(_on_disk(store, ""))


def members_in_sight(store: Path) -> Members:
    """The members that a reader sees: those that the root lists, or else those in its folder."""
    listing = read_json(store / METADATA).get("consolidated_metadata")
    members = listing.get("metadata") if isinstance(listing, dict) else None
    if not isinstance(members, dict):
        return members_on_disk(store)
    return {name: node for name, node in members.items() if isinstance(node, dict)}
