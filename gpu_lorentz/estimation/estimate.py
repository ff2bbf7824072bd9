"""Numbers with their errors, rounded as one would publish them."""

import math
from typing import Any, NamedTuple, NoReturn

import numpy as np


def with_error(value: float, error: float) -> str:
    """Rounds the error to two digits, and the value to the same place."""
    if not (math.isfinite(value) and math.isfinite(error) and error > 1e-12 * abs(value)):
        return f"{value:.6g}" + ("" if math.isfinite(error) or math.isnan(value) else " ± ?")
    place = int(f"{error:.1e}".partition("e")[2]) - 1
    exponent = math.floor(math.log10(max(abs(value), error)))
    if exponent < -4 or exponent > 5:
        return f"({with_error(value / 10**exponent, error / 10**exponent)})e{exponent}"
    decimals = max(-place, 0)
    return f"{round(value, -place) + 0.0:.{decimals}f} ± {round(error, -place):.{decimals}f}"


class Estimate(NamedTuple):
    """A value and its standard error, which print and display rounded to that error.

    Both keep all their digits, and unpack as a pair. A `DataArray` of two or more dimensions prints
    as a table with its labels. A notebook shows one dimension in that way too.

    Example:
        >>> gpu_lorentz.Estimate(-4.4123, 0.0567)
        -4.412 ± 0.057
    """

    value: Any
    """A number, an array, a `DataArray` or a `Dataset`."""
    sem: Any
    """Its standard error, in the same shape."""

    def _by_variable(self) -> dict[str, "Estimate"]:
        return {str(name): Estimate(self.value[name], self.sem[name]) for name in self.value}

    def _texts(self) -> np.ndarray:
        errors = self.sem
        if hasattr(self.value, "dims") and hasattr(errors, "dims"):  # pair them by their labels
            errors = self.value.copy(data=np.zeros(self.value.shape)) + errors
        pairs = np.broadcast(np.asarray(self.value, float), np.asarray(errors, float))
        texts = [with_error(float(value), float(sem)) for value, sem in pairs]
        return np.array(texts, object).reshape(pairs.shape)

    def _table(self) -> Any:
        """A pandas table, where the value has coordinates to label one with. Else None."""
        if not getattr(self.value, "dims", None) or hasattr(self.value, "data_vars"):
            return None
        texts = self.value.copy(data=self._texts())
        if texts.ndim == 1:
            return texts.to_pandas().to_frame(self.value.name or "")
        return texts.to_pandas() if texts.ndim == 2 else texts.to_series().unstack(sort=False)

    def __mul__(self, other: Any) -> NoReturn:
        """Refuses, where a tuple would repeat or join itself in silence."""
        raise TypeError(
            "An Estimate does no arithmetic. Work with its value and sem, or take `jackknife`."
        )

    def __rmul__(self, other: Any) -> NoReturn:
        self.__mul__(other)

    def __add__(self, other: Any) -> NoReturn:
        self.__mul__(other)

    def __str__(self) -> str:
        if hasattr(self.value, "data_vars"):
            texts = ((name, str(one)) for name, one in self._by_variable().items())
            return "\n".join(
                name + (":\n" if "\n" in text else ": ") + text for name, text in texts
            )
        if np.ndim(self.value) < 2:
            return ", ".join(self._texts().ravel())
        return repr(self) if (table := self._table()) is None else table.to_string()

    def __repr__(self) -> str:
        if hasattr(self.value, "data_vars"):
            return str(self)
        if (table := self._table()) is not None:
            return repr(table)
        return np.array2string(self._texts(), separator=", ", formatter={"all": str})

    def _repr_html_(self) -> str | None:
        return None if (table := self._table()) is None else table._repr_html_()
