"""Nested settings, addressed by dotted keys such as `left.temperature` or `gas.masses.1`."""

from collections.abc import Mapping
from typing import Any

from ..errors import InputError, warn
from ..model.keys import Settings
from .declared import KEYS, SWITCHES, TABLES, suggestion

_DEEPEST = 8


def in_lower_case(key: str) -> str:
    """A dotted key in lower case, but for a name that the user has chosen."""
    table = whole_key(key)
    return table.lower() + key.removeprefix(table) if table.lower() in TABLES else key.lower()


def tidy(value: Any, key: str = "", depth: int = 0) -> Any:
    """A plain copy, with keys and words in lower case and unset keys left out."""
    if type(value) in (int, float):
        return value
    if depth > _DEEPEST:
        raise InputError(f"{key}: is nested too deeply")
    if hasattr(value, "model_dump"):
        value = value.model_dump()
    elif hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, Mapping):
        table = {}
        for name, item in value.items():
            prefix = f"{key}." * bool(key)
            path = in_lower_case(prefix + str(name).strip())
            name = path.removeprefix(prefix)
            if name in table:
                raise InputError(f"{path}: is given twice, in different letter case")
            table[name] = tidy(item, path, depth + 1)
        return {name: item for name, item in table.items() if item is not None}
    if isinstance(value, list | tuple | range):
        return [tidy(item, key, depth + 1) for item in value]
    if isinstance(value, bool) and not key.endswith(SWITCHES) and any(one in key for one in KEYS):
        raise InputError(f"{key}: cannot be {str(value).lower()}; it is not a switch")
    return value.strip().lower() if isinstance(value, str) else value


def flatten(settings: Mapping[str, Any]) -> Settings:
    flat = {}
    for name, value in settings.items():
        inner = flatten(value) if isinstance(value, Mapping) else {"": value}
        for key, item in inner.items():
            path = f"{name}.{key}" if key else name
            if path in flat:
                raise InputError(f"{path}: is given twice")
            flat[path] = item
    return flat


def comparable(settings: Settings) -> Settings:
    """Flat settings with a key for each entry of a table. Spaces in those make no difference."""
    return {
        key: "".join(value.split()) if whole_key(key) in TABLES else value
        for key, value in flatten(settings).items()
    }


def whole_key(key: str) -> str:
    """The key that a list's item belongs to: `gas.masses` for `gas.masses.1`."""
    return ".".join(key.split(".")[:2])


def _place_in_sweep(sweep: Settings, name: str) -> tuple[Settings, str]:
    """The table of the sweep that a key belongs in, and the key's name there.

    A key that is zipped already is changed where it stands.
    """
    zipped = sweep.get("zip", [])
    tables = [
        one for one in (zipped if isinstance(zipped, list) else [zipped]) if isinstance(one, dict)
    ]
    key = name.removeprefix("zip.")
    for table in tables:
        if key in table:
            return table, key
    if key == name:
        return sweep, name
    if not tables:
        tables.append({})
        sweep["zip"] = tables[0]
    return tables[0], key


def assign(settings: Settings, key: str, value: Any) -> None:
    """Sets one key, or unsets it if `value` is None."""
    section, _, name = key.partition(".")
    table = settings.setdefault(section, {})
    if not name or not isinstance(table, dict):
        raise InputError(f"{key}: name a section and a key in it, as in run.time")
    if section == "sweep":
        table, name = _place_in_sweep(table, name)
    if whole_key(key) in TABLES and "." in name:
        whole, _, name = name.partition(".")
        if not isinstance(table := table.setdefault(whole, {}), dict):
            raise InputError(f"{whole_key(key)}: must be a section")
        if value is None and name not in table:
            raise InputError(
                f"{key}: cannot be unset, since there is only {', '.join(table) or 'nothing'}"
            )
    elif section != "sweep" and "." in name and whole_key(key) not in KEYS:
        name = name.partition(".")[0]  # which the schema refuses, with a suggestion
    if section != "sweep" and "." in name and whole_key(key) not in TABLES:
        name, _, index = name.partition(".")
        items = table.get(name)
        if not (isinstance(items, list) and index.isdecimal() and int(index) < len(items)):
            advice = f". Give {section}.{name} first." * (items is None)
            raise InputError(f"{key}: {section}.{name} is not a list with an item {index}{advice}")
        items[int(index)] = value
    elif value is not None:
        table[name] = value
    elif name in table:
        del table[name]
    elif name != "zip" and (meant := whole_key(name if section == "sweep" else key)) not in KEYS:
        warn(f"{key}: unknown key, so nothing was unset. {suggestion(meant)}")
