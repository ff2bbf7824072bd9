"""The methods: each derives from one config the runs that measure the Onsager matrix its way."""

from typing import Literal, get_args

from ...config.schema import Config
from ...errors import InputError
from ...model.config import keys_of_more_terminals
from .conductance import Conductance
from .gradient import Gradient
from .green_kubo import GreenKubo
from .helfand import Helfand
from .method import Method

MethodName = Literal["gradient", "green-kubo", "helfand"]

_METHODS = {method.name: method for method in (Gradient(), GreenKubo(), Helfand())}


def method_named(name: str | None, config: Config | None = None) -> Method:
    """None is a plain run. The drives of `gradient` depend on the config's terminals."""
    if name is not None and name not in get_args(MethodName):
        raise InputError(f"method: {name!r} is not one of {', '.join(_METHODS)}")
    if name == "gradient" and config and keys_of_more_terminals(config):
        return Conductance.of(config)
    return _METHODS[name] if name else Method()
