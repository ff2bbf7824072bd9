"""NumPy's view of the records, enums and constants that kernels/core/state.h declares."""

import re
from enum import IntEnum
from typing import Any, NamedTuple

import numpy as np

from .source import KERNELS

_HEADER = re.sub(r"//.*", "", (KERNELS / "core" / "state.h").read_text(encoding="utf-8"))
_SCALARS = {
    name: np.dtype(code)
    for name, code in (
        ("double", "<f8"),
        ("float", "<f4"),
        ("Int", "<i8"),
        ("int", "<i4"),
        ("short", "<i2"),
    )
}


def _python_name(constant: str) -> str:
    """kLeftWall becomes LEFT_WALL."""
    return "_".join(re.findall(r"[A-Z][a-z]*", constant)).upper()


_CONSTANTS = {
    name: int(value) for name, value in re.findall(r"constexpr Int (\w+) = (\d+);", _HEADER)
}


def _length(expression: str) -> int:
    return int(np.prod([int(_CONSTANTS.get(word, word)) for word in expression.split(" * ")]))


def _records() -> dict[str, np.dtype]:
    records: dict[str, np.dtype] = {}
    for name, body in re.findall(
        r"struct (?:alignas\(\d+\) )?(\w+) \{(.*?)\};", _HEADER, re.DOTALL
    ):
        fields = [
            (field, (_SCALARS | records)[kind], (_length(length),) if length else ())
            for kind, declarators in re.findall(r"(\w+) ([^;]+);", body)
            for field, length in re.findall(r"(\w+)(?:\[(.+?)\])?", declarators)
        ]
        records[name] = np.dtype(fields, align=True)
    return records


def _enum(name: str) -> Any:
    (body,) = re.findall(rf"enum {name} : \w+ \{{(.*?)\}};", _HEADER, re.DOTALL)
    members = [_python_name(member) for member in body.split(",") if member.strip()]
    return IntEnum(name, members, start=0, module=__name__)


class Types(NamedTuple):
    """The NumPy types that depend on the precision."""

    particle: np.dtype
    disc: np.dtype
    key: np.dtype  # of the event queue


RECORDS = _records()
TYPES = {
    "double": Types(RECORDS["DoubleParticle"], RECORDS["DoubleDisc"], _SCALARS["double"]),
    "single": Types(RECORDS["SingleParticle"], RECORDS["SingleDisc"], _SCALARS["int"]),
}
REPLICA = RECORDS["Replica"]
EVENT = RECORDS["Event"]
POINT = RECORDS["Point"]
OWN_START = RECORDS["OwnStart"]
TRACER = RECORDS["Tracer"]
PAST = RECORDS["Past"]

MAX_WALLS = _CONSTANTS["kMaxWalls"]
MAX_SPECIES = _CONSTANTS["kMaxSpecies"]
MAX_MODES = _CONSTANTS["kMaxModes"]
MAX_FREQUENCIES = _CONSTANTS["kMaxFrequencies"]
CYCLES_PER_SEGMENT = _CONSTANTS["kCyclesPerSegment"]
LAGS_PER_OCTAVE = _CONSTANTS["kLagsPerOctave"]
RECENT_STEPS = _CONSTANTS["kRecentSteps"]
TRACER_OCTAVES = _CONSTANTS["kTracerOctaves"]
STAY_BINS = _CONSTANTS["kStayBins"]
GROWTH_BINS = _CONSTANTS["kGrowthBins"]
TANGENT_BLOCK = _CONSTANTS["kTangentBlock"]
MOST_OPERATIONS = _CONSTANTS["kMostOperations"]
STACK_DEPTH = _CONSTANTS["kStackDepth"]
LARGEST_PINNED_RADIUS = _CONSTANTS["kLargestPinnedRadius"]
LARGEST_BLOCK = _CONSTANTS["kLargestBlock"]
CHANNEL_BYTES = _CONSTANTS["kChannelBytes"]
MOST_WARP_TEAMS = _CONSTANTS["kMostWarpTeams"]
SCRATCH_BYTES = _CONSTANTS["kScratchBytes"]
SCRATCH_BYTES_PER_THREAD = _CONSTANTS["kScratchBytesPerThread"]

WallKind = _enum("WallKind")
StartKind = _enum("StartKind")
Purpose = _enum("Purpose")
Phase = _enum("Phase")
Status = _enum("Status")
EventKind = _enum("EventKind")
Goal = _enum("Goal")
Operation = _enum("Operation")
