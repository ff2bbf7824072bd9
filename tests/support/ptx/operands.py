"""PTX's types, registers and constants, as C++ expressions."""

import re
from collections import Counter

INTEGER = r"[bus](?:16|32|64)"
FLOAT = r"f(?:32|64)"
ANY = rf"[bus](?:8|16|32|64)|{FLOAT}"

_SPECIAL = {
    "%tid.x": "index",
    "%ntid.x": "block_size",
    "%ctaid.x": "block_index",
    "%nctaid.x": "grid_size",
}


class UnsupportedError(Exception):
    pass


def width(kind):
    return int(kind[1:])


def cpp_type(kind):
    return "bool" if kind == "pred" else kind.replace("b", "u")


def cpp_name(name):
    return "v_" + re.sub(r"\W", "_", name)


def is_float(kind):
    return kind[0] == "f"


def split(text):
    """At the commas that are not within braces."""
    return [part.strip() for part in re.findall(r"(?:\{[^}]*\}|[^,])+", text)]


class Names:
    """The registers in scope, and the addresses of the variables."""

    def __init__(self):
        self.scopes = [{}]
        self.addresses = {}
        self._counts = Counter()  # of the registers of each C++ type, in whichever scope

    def declare(self, register, kind):
        own_type = cpp_type(kind)
        self.scopes[-1][register] = f"r_{own_type}.at[{self._counts[own_type]}]", kind
        self._counts[own_type] += 1

    def members(self):
        """An array for each type, since g++'s time grows with the square of a struct's members."""
        return " ".join(f"Registers<{one}, {n}> r_{one};" for one, n in self._counts.items())

    def _find(self, register):
        """Its name in C++ and its kind, or None for both."""
        found = (scope[register] for scope in self.scopes[::-1] if register in scope)
        return next(found, (None, None))

    def get(self, operand, kind):
        """The operand's bits, cut to `kind` and read as it."""
        if operand.startswith("!"):
            return f"(!{self.get(operand[1:], kind)})"
        bits, declared = self._find(operand)
        if declared:
            if declared == kind:
                return bits
            bits = f"BITS({width(declared)}, {bits})" if is_float(declared) else bits
        elif re.fullmatch(r"0[dD][0-9a-fA-F]{16}|0[fF][0-9a-fA-F]{8}", operand):
            bits = f"0x{operand[2:]}ull"
        elif not is_float(kind) and re.fullmatch(r"-?(0x[0-9a-fA-F]+|[1-9]\d*|0)U?", operand):
            bits = f"{int(operand.rstrip('U'), 0) % 2**64}ull"
        elif (bits := _SPECIAL.get(operand, self.addresses.get(operand))) is None:
            raise UnsupportedError(f"unknown operand {operand}")
        return f"REAL({width(kind)}, {bits})" if is_float(kind) else f"(({cpp_type(kind)}){bits})"

    def put(self, operand, kind, value):
        """A wider register gets the value extended, with its sign if `kind` has one."""
        if operand == "_":
            return ""
        name, declared = self._find(operand)
        if not declared:
            raise UnsupportedError(f"unknown register {operand}")
        value = f"({cpp_type(kind)})({value})"
        if is_float(kind) and not is_float(declared):
            value = f"BITS({width(kind)}, {value})"
        elif is_float(declared) and not is_float(kind):
            value = f"REAL({width(declared)}, {value})"
        return f"{name} = {value};"
