"""From a path, a dict or a Config to a checked Config, with messages that name the key."""

import difflib
import json
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from ..errors import InputError
from .decoding import read_toml
from .keys import Settings, tidy
from .schema import RIVALS, Config, override, with_default_walls
from .sweep import keys_of

ConfigSource = Config | Mapping[str, Any] | str | os.PathLike[str] | None

_MOST_PROBLEMS = 8


def known_keys() -> list[str]:
    return [
        f"{section}.{name}"
        for section, field in Config.model_fields.items()
        for name in getattr(field.annotation, "model_fields", ())
    ]


def _suggestion(key: str) -> str:
    section, _, name = key.rpartition(".")
    known = known_keys()
    neighbours = [other for other in known if other.startswith(f"{section}.")]
    choices = neighbours if section else list(Config.model_fields)
    names = [choice.rpartition(".")[2] for choice in choices]
    close = [choices[names.index(match)] for match in difflib.get_close_matches(name, names, n=1)]
    elsewhere = [other for other in known if other.endswith(f".{name}")]
    if close or elsewhere:
        return f"Did you mean {' or '.join(elsewhere or close)}?"
    return f"Choose from {', '.join(names)}."


def _describe(problem: Mapping[str, Any]) -> str:
    cause = problem.get("ctx", {}).get("error")
    if isinstance(cause, InputError):
        return str(cause)
    key = ".".join(str(part) for part in problem["loc"] if part not in ("<one>", "<many>"))
    if problem["type"] == "extra_forbidden":
        return f"{key}: unknown key. {_suggestion(key)}"
    rule = {
        "model_type": "must be a section",
        "dict_type": "must be a section",
        "tuple_type": "must be a list",
        "int_from_float": "must be a whole number",
    }.get(problem["type"], str(cause or problem["msg"]))
    rule = rule.replace("Input should", "must").replace("Tuple should", "must")
    for name in ("ge", "le"):
        if name in problem.get("ctx", {}):
            rule = f"must be at {'least' if name == 'ge' else 'most'} {problem['ctx'][name]:g}"
    return f"{key}: {rule.replace(' after validation', '')} (got {str(problem['input'])[:60]})"


def _validated(settings: Settings) -> Config:
    try:
        return Config.model_validate(settings)
    except ValidationError as error:
        problems = [_describe(problem) for problem in error.errors()[:_MOST_PROBLEMS]]
        raise InputError("\n".join(problems)) from None


def _overridden(settings: Settings, overrides: Mapping[str, Any]) -> Settings:
    changes = {str(key).strip().lower(): tidy(value, key) for key, value in overrides.items()}
    # A new kind of wall clears keys, so it goes before the keys that come with it.
    for key in sorted(changes, key=lambda key: not key.endswith(".kind")):
        override(settings, key, changes[key])
    sweep = settings.get("sweep")
    swept = keys_of(sweep) if isinstance(sweep, dict) else []
    for key in changes.keys() & swept:
        raise InputError(f"{key}: is swept, so set sweep.{key} instead")
    for key in (given := [key for key, value in changes.items() if value is not None]):
        if RIVALS.get(key) in given + swept:
            raise InputError(f"{key}, {RIVALS[key]}: give only one of them")
    return settings


def load_config(source: ConfigSource = None, overrides: Mapping[str, Any] | None = None) -> Config:
    """Reads and checks a config.

    `source` is a TOML file, a dict or a Config; None is the paper's typical steady state.
    `overrides` maps dotted keys to new values, as in `{"run.time": 100}`. None unsets a key.
    """
    if isinstance(source, str | os.PathLike):
        settings = read_toml(Path(source).expanduser())
        try:
            return load_config(settings, overrides)
        except InputError as error:
            raise InputError(f"{source}: {error}") from None
    if not isinstance(source, Config | Mapping | None):
        raise InputError(f"config: must be a path, a dict or a Config, not {type(source).__name__}")
    return _validated(_overridden(with_default_walls(tidy(source or {})), overrides or {}))


def as_toml(settings: Mapping[str, Any]) -> str:
    """The text of a config file with these settings."""

    def written(value: Any) -> str:
        if isinstance(value, dict):
            return "{ " + ", ".join(line(key, item) for key, item in value.items()) + " }"
        if isinstance(value, list):
            return "[" + ", ".join(map(written, value)) + "]"
        return json.dumps(value)

    def line(key: str, value: Any) -> str:
        return f"{key if key.isidentifier() else json.dumps(key)} = {written(value)}"

    return "\n".join(
        f"[{name}]\n" + "".join(f"{line(key, value)}\n" for key, value in table.items())
        for name, table in settings.items()
        if table
    )
