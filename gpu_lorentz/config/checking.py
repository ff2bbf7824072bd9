"""Checks settings against the schema, with messages that name the key."""

from collections.abc import Mapping
from typing import Any, TypeVar

from pydantic import ValidationError

from ..errors import InputError
from ..model.keys import Settings
from .completing import RIVALS, completed
from .declared import COUNTS, KEY_NAMES, suggestion
from .keys import whole_key
from .schema import Config

AnyConfig = TypeVar("AnyConfig", bound=Config)

_MOST_PROBLEMS = 8
_OF_THE_SHAPE = ("tuple_type", "missing", "too_long")


def _describe(problem: Mapping[str, Any]) -> str:
    cause = problem.get("ctx", {}).get("error")
    if isinstance(cause, InputError):
        return str(cause)
    key = ".".join(str(part) for part in problem["loc"] if part not in ("<one>", "<many>"))
    if problem["type"] == "extra_forbidden":
        return f"{key}: unknown key. {suggestion(key)}"
    pair = whole_key(key)
    if f"{pair}.1" in KEY_NAMES and problem["type"] in _OF_THE_SHAPE:
        return (
            f"{pair}: must be a list of two, {'[nx, ny]' if pair in COUNTS else '[low, high]'} "
            f"(got {str(problem['input'])[:60]}). A sweep takes one of them, as {pair}.0 or "
            f"{pair}.1."
        )
    rule = {
        "model_type": "must be a section",
        "dict_type": "must be a section",
        "tuple_type": "must be a list",
        "int_from_float": "must be a whole number",
        "string_type": "must be text, in quotes",
        "bool_parsing": "must be true or false",
    }.get(problem["type"], str(cause or problem["msg"]))
    rule = rule.replace("Input should", "must").replace("Tuple should", "must")
    for name in ("ge", "le"):
        if name in problem.get("ctx", {}):
            rule = f"must be at {'least' if name == 'ge' else 'most'} {problem['ctx'][name]:g}"
    return f"{key}: {rule.replace(' after validation', '')} (got {str(problem['input'])[:60]})"


def validated(kind: type[AnyConfig], settings: Settings) -> AnyConfig:
    try:
        return kind.model_validate(settings)
    except ValidationError as error:
        # pydantic also calls a list too short when it has refused all its items.
        real = [one for one in error.errors() if one["type"] != "too_short" or not one["input"]]
        problems = dict.fromkeys(map(_describe, real[:_MOST_PROBLEMS]))
        raise InputError("\n".join(problems)) from None


def changed(config: AnyConfig, changes: Settings) -> AnyConfig:
    """A copy with new values for dotted keys; None unsets one. It reads only their sections."""
    return converted(type(config), config, changes)


def converted(kind: type[AnyConfig], config: Config, changes: Settings) -> AnyConfig:
    touched = {key.partition(".")[0] for key in changes} | {*(dict(config) if config.sweep else ())}
    touched |= {RIVALS[key].partition(".")[0] for key in changes if key in RIVALS}
    touched |= {"run", "measure"} if kind is not type(config) else set()
    settings = dict(config) | config.model_dump(mode="json", exclude_none=True, include=touched)
    return validated(kind, completed(settings, changes))


def with_sweep(config: Config, sweep: Settings) -> Config:
    copy = config.model_copy(update={"sweep": sweep})
    return changed(copy, {}) if sweep else copy
