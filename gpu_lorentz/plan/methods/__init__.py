"""The methods: each derives from one config the runs that measure the Onsager matrix its way."""

from typing import Literal, get_args

from ...errors import InputError
from .gradient import Gradient
from .green_kubo import GreenKubo
from .helfand import Helfand
from .method import Method

MethodName = Literal["gradient", "green-kubo", "helfand"]

_METHODS = {method.name: method for method in (Gradient(), GreenKubo(), Helfand())}


def method_named(name: str | None) -> Method:
    """None is a plain run."""
    if name is not None and name not in get_args(MethodName):
        raise InputError(f"method: {name!r} is none of {', '.join(_METHODS)}")
    return _METHODS[name] if name else Method()
