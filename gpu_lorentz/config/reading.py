"""From a path, a dict or a Config to a checked Config."""

import json
import os
from collections.abc import Mapping
from typing import Any

from ..errors import InputError
from ..paths import as_path
from .checking import validated
from .completing import completed
from .decoding import read_toml
from .keys import tidy
from .schema import Config

ConfigSource = Config | Mapping[str, Any] | str | os.PathLike[str] | None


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
    return validated(Config, completed(settings, overrides))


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
