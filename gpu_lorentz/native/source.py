"""The kernel's source, joined into one text for each compiler."""

import itertools
import re
from functools import cache
from pathlib import Path
from typing import NamedTuple

_PACKAGE = Path(__file__).resolve().parents[1]
_CHECKOUT = _PACKAGE.parent
# A wheel carries the kernels inside the package; a checkout has them beside it.
KERNELS = (_PACKAGE if (_PACKAGE / "kernels").is_dir() else _CHECKOUT) / "kernels"

_INCLUDE = re.compile(r'^#include "(.+)"$', re.MULTILINE)


class Variant(NamedTuple):
    """The compile-time choices of kernels/core/variant.h."""

    flight: str
    mixture: bool
    precision: str = "double"
    general: bool = False  # any geometry, and not only the paper's
    tracers: bool = False
    tangents: bool = False  # on the host only
    terminals: bool = False  # side walls, spans and a thermostat; it needs `general`

    def __str__(self) -> str:
        marks = {
            "mixture": self.mixture,
            "single": self.precision == "single",
            "general": self.general and not self.terminals,
            "terminals": self.terminals,
            "tracers": self.tracers,
            "tangents": self.tangents,
        }
        return "-".join([self.flight, *filter(marks.get, marks)])


# Every variant that a GPU can run, which is all but those with tangent vectors.
VARIANTS = tuple(
    Variant(flight, mixture, precision, general, tracers, terminals=terminals)
    for tracers, (precision, general, terminals), mixture, flight in itertools.product(
        (False, True),
        (
            ("double", False, False),
            ("single", False, False),
            ("double", True, False),
            ("double", True, True),
        ),
        (False, True),
        ("lattice", "straight", "curved"),
    )
)


def _inline(path: Path, seen: set[Path]) -> str:
    if path in seen:
        return ""
    seen.add(path)
    text = path.read_text(encoding="utf-8").replace("#pragma once\n", "")
    return _INCLUDE.sub(lambda match: _inline((path.parent / match[1]).resolve(), seen), text)


@cache
def source_of(entry: str, variant: Variant) -> str:
    """The source of `entry` for one variant, with all of the kernel's headers inlined.

    It is a single text, so that a cache keyed on it sees a change in any header.
    """
    return (
        f"#define LORENTZ_FLIGHT k{variant.flight.title()}\n"
        f"#define LORENTZ_MIXTURE {str(variant.mixture).lower()}\n"
        f"#define LORENTZ_GENERAL {str(variant.general).lower()}\n"
        f"#define LORENTZ_TERMINALS {str(variant.terminals).lower()}\n"
        f"#define LORENTZ_SINGLE {str(variant.precision == 'single').lower()}\n"
        f"#define LORENTZ_TRACERS {str(variant.tracers).lower()}\n"
        f"#define LORENTZ_TANGENTS {str(variant.tangents).lower()}\n"
    ) + _inline(KERNELS / entry, set())
