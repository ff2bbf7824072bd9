"""Every key that the model and the measurements declare, and what their annotations say."""

import difflib
from typing import Any, get_args, get_origin

from ..measures import MEASUREMENTS
from ..model.config import ModelConfig, Sampling
from ..model.keys import Name, Role

_OF_MEASUREMENTS = dict.fromkeys(measurement.keys for measurement in reversed(MEASUREMENTS))


class Measure(*filter(None, _OF_MEASUREMENTS), Sampling):  # type: ignore[misc]
    pass


SECTIONS: dict[str, Any] = {name: one.annotation for name, one in ModelConfig.model_fields.items()}
SECTIONS["measure"] = Measure
FIELDS = {
    f"{section}.{name}": field
    for section, kind in SECTIONS.items()
    for name, field in kind.model_fields.items()
}


def _takes(kind: type, annotation: Any) -> bool:
    return kind in (annotation, get_origin(annotation)) or any(
        _takes(kind, inner) for inner in get_args(annotation)
    )


def keys_with(role: Role) -> list[str]:
    return [key for key, field in FIELDS.items() if role in field.metadata]


def _names(key: str) -> dict[str, Name]:
    """A key's label, or one for each item of a pair. A wall's symbol gets the name of its side."""
    names = [one for one in FIELDS[key].metadata if isinstance(one, Name)]
    names = [name._replace(symbol=name.symbol.format(key.partition(".")[0])) for name in names]
    return {key + f".{n}" * (len(names) > 1): name for n, name in enumerate(names)}


KEYS = tuple(FIELDS)
COUNTS = tuple(key for key in KEYS if _takes(int, FIELDS[key].annotation))
SWITCHES = tuple(key for key in KEYS if _takes(bool, FIELDS[key].annotation))
# These take a list, but also accept a single item in its place.
LISTS = tuple(key for key in KEYS if ... in get_args(FIELDS[key].annotation))
# These are tables, in which the user chooses the names.
TABLES = tuple(key for key in KEYS if _takes(dict, FIELDS[key].annotation))
SPANS = tuple(keys_with(Role.SPAN))
KEY_NAMES = {item: name for key in KEYS for item, name in _names(key).items()}


def name_of(key: str) -> Name | None:
    """The name of a dotted key, or of a list's item such as `gas.masses.1`; otherwise None."""
    if key in KEY_NAMES or key.count(".") != 2:
        return KEY_NAMES.get(key)
    item = key.rpartition(".")[2]
    if not (item.isdecimal() and (whole := KEY_NAMES.get(key.rpartition(".")[0]))):
        return None
    marked = "symbol" if whole.symbol else "words"
    return whole._replace(**{marked: f"{whole.brief}[{item}]"})


def suggestion(key: str) -> str:
    """What to write in place of an unknown key or section."""
    section, _, name = key.rpartition(".")
    neighbours = [other for other in KEYS if other.startswith(f"{section}.")]
    choices = neighbours if section else [*SECTIONS, "sweep"]
    names = [choice.rpartition(".")[2] for choice in choices]
    close = [choices[names.index(match)] for match in difflib.get_close_matches(name, names, n=1)]
    elsewhere = [other for other in KEYS if other.endswith(f".{name}")]
    if close or elsewhere:
        return f"Did you mean {' or '.join(elsewhere or close)}?"
    return f"Choose from {', '.join(names)}."
