"""From a path, a dict or a Config to a checked Config, with messages that name the key."""

import difflib
import json
import os
from collections.abc import Mapping
from typing import Any

from pydantic import ValidationError

from ..errors import InputError
from ..paths import as_path
from .completing import completed
from .decoding import read_toml
from .keys import Settings, tidy, whole_key
from .schema import Config, known_keys

ConfigSource = Config | Mapping[str, Any] | str | os.PathLike[str] | None

_MOST_PROBLEMS = 8
_PAIRS = {
    **dict.fromkeys(
        ("disorder.radius", "disorder.eta", "onsager.window", "onsager.plateau"), "[low, high]"
    ),
    "measure.map": "[nx, ny]",
}
_OF_THE_SHAPE = ("tuple_type", "missing", "too_long")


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
    if (pair := whole_key(key)) in _PAIRS and problem["type"] in _OF_THE_SHAPE:
        return (
            f"{pair}: must be a list of two, {_PAIRS[pair]} (got {str(problem['input'])[:60]}). "
            f"A sweep takes one of them, as {pair}.0 or {pair}.1."
        )
    rule = {
        "model_type": "must be a section",
        "dict_type": "must be a section",
        "tuple_type": "must be a list",
        "int_from_float": "must be a whole number",
        "bool_parsing": "must be true or false",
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
        # pydantic also calls a list too short when it has refused all its items.
        real = [one for one in error.errors() if one["type"] != "too_short" or not one["input"]]
        problems = dict.fromkeys(map(_describe, real[:_MOST_PROBLEMS]))
        raise InputError("\n".join(problems)) from None


def load_config(source: ConfigSource = None, overrides: Mapping[str, Any] | None = None) -> Config:
    """Reads and checks a config, without running it.

    Args:
        source: A TOML file, a dict with sections or dotted keys, or a `Config`. The default is the
            paper's typical steady state.
        overrides: New values for dotted keys, as in `{"run.time": 100}`. None unsets a key.

    Returns:
        The config. Defaults that depend on other keys, such as the warm-up, are left unset.

    Raises:
        InputError: If the file cannot be read, or a key is unknown or has a wrong value. The
            message names the key.

    Example:
        >>> gpu_lorentz.load_config({"channel": {"discs": 8}}, {"channel.eta": 2}).channel.eta
        2.0
    """
    if isinstance(source, str | os.PathLike):
        settings = read_toml(as_path(source, "config"))
        try:
            return load_config(settings, overrides)
        except InputError as error:
            raise InputError(f"{source}: {error}") from None
    if not isinstance(source, Config | Mapping | None) or hasattr(source, "data_vars"):
        raise InputError(
            f"config: must be a path, a dict or a Config, not a {type(source).__name__}"
        )
    if not isinstance(overrides, Mapping | None):
        raise InputError(f"overrides: must be a dict, not a {type(overrides).__name__}")
    settings = source.to_dict() if isinstance(source, Config) else tidy(source or {})
    return _validated(completed(settings, overrides))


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
