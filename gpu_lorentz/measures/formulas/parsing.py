"""Parses a formula's text into a tree. Nothing else ever reads that text as code.

The grammar and its precedences are those of Python's arithmetic.
"""

import math
import re
from typing import NamedTuple, NoReturn

from ...native.layout import Operation

OF_PARTICLES = ("x", "y", "vx", "vy", "energy", "mass", "species")
OF_DISCS = ("spin", "eta")
# With how many arguments each takes.
FUNCTIONS = dict.fromkeys(("abs", "sqrt", "exp", "log", "sin", "cos"), 1) | {
    "min": 2,
    "max": 2,
    "where": 3,
}
MOST_LETTERS = 1000
_DEEPEST = 40
_LARGEST_WHOLE_POWER = 1024

_TOKEN = re.compile(r"(?:\d+\.?\d*|\.\d+)(?:e[+-]?\d+)?|[a-z_]\w*|\*\*|[<>=!]=|\S", re.ASCII)
_SUMS = {"+": Operation.ADD, "-": Operation.SUBTRACT}
_PRODUCTS = {"*": Operation.MULTIPLY, "/": Operation.DIVIDE}
_COMPARISONS = {
    **dict.fromkeys(("<", ">"), Operation.LESS),
    **dict.fromkeys(("<=", ">="), Operation.AT_MOST),
    "==": Operation.EQUAL,
    "!=": Operation.UNEQUAL,
}
_ADVICE = {
    "^": "Write ** for a power.",
    "=": "Write == to compare.",
    **dict.fromkeys(("&", "and"), "Multiply two conditions to require both."),
    **dict.fromkeys(("|", "or"), "Write abs(a) for |a|, and max(a, b) for either condition."),
    "if": "Write where(condition, then, otherwise).",
}


class FormulaError(ValueError):
    """Its message follows the name of the formula."""


class Node(NamedTuple):
    operation: Operation
    operands: tuple["Node", ...] = ()
    number: float = 0.0


def _power(base: Node, exponent: Node) -> Node:
    """A whole exponent is done by multiplying, which is exact for small numbers, and quick."""
    number = exponent.number if exponent.operation is Operation.NUMBER else math.nan
    if number.is_integer() and abs(number) <= _LARGEST_WHOLE_POWER:
        return Node(Operation.WHOLE_POWER, (base,), number)
    return Node(Operation.POWER, (base, exponent))


class _Parser:
    def __init__(self, text: str) -> None:
        self._tokens = ["", *reversed(_TOKEN.findall(text))]  # the next is last, and "" the end
        self._depth = 0
        self.variables: set[str] = set()

    def _takes(self, *tokens: str) -> str:
        return self._tokens.pop() if self._tokens[-1] in tokens else ""

    def _refuse(self, wanted: str) -> NoReturn:
        token = self._tokens[-1]
        found = f"has {token[:40]!r}" if token else "ends"
        raise FormulaError(f"{found} where {wanted} should come. {_ADVICE.get(token, '')}".strip())

    def whole(self) -> Node:
        tree = self._comparison()
        return self._refuse("an operator") if self._tokens[-1] else tree

    def _comparison(self) -> Node:
        """As in Python, a < b < c means that both hold."""
        last, tree = self._sum(), None
        while sign := self._takes(*_COMPARISONS):
            pair = last, (last := self._sum())
            link = Node(_COMPARISONS[sign], pair[::-1] if ">" in sign else pair)
            tree = Node(Operation.MULTIPLY, (tree, link)) if tree else link
        return tree or last

    def _sum(self) -> Node:
        tree = self._product()
        while sign := self._takes(*_SUMS):
            tree = Node(_SUMS[sign], (tree, self._product()))
        return tree

    def _product(self) -> Node:
        tree = self._factor()
        while sign := self._takes(*_PRODUCTS):
            tree = Node(_PRODUCTS[sign], (tree, self._factor()))
        return tree

    def _factor(self) -> Node:
        if (depth := self._depth) >= _DEEPEST:
            raise FormulaError(f"is nested more than {_DEEPEST} deep")
        self._depth += 1
        sign = self._takes(*_SUMS)
        tree = self._factor() if sign else self._atom()
        if not sign and self._takes("**"):
            tree = _power(tree, self._factor())
        self._depth = depth
        if sign == "-" and tree.operation is Operation.NUMBER:
            return tree._replace(number=-tree.number)
        return Node(Operation.NEGATE, (tree,)) if sign == "-" else tree

    def _in_brackets(self, count: int, what: str) -> tuple[Node, ...]:
        if not self._takes("("):
            self._refuse(f"the ( of {what}")
        trees = [self._comparison()]
        while self._takes(","):
            trees.append(self._comparison())
        if not self._takes(")"):
            self._refuse("an operator or )")
        if len(trees) != count:
            raise FormulaError(f"{what} takes {count} value{'s' * (count > 1)}, not {len(trees)}")
        return tuple(trees)

    def _atom(self) -> Node:
        token = self._tokens[-1]
        if token == "(":
            return self._in_brackets(1, "a bracket")[0]
        if not re.match(r"\.?\w", token, re.ASCII):
            self._refuse("a number, a name or (")
        self._tokens.pop()
        if token in FUNCTIONS:
            return Node(Operation[token.upper()], self._in_brackets(FUNCTIONS[token], token))
        for variables in (OF_PARTICLES, OF_DISCS):
            if token in variables:
                self.variables.add(token)
                return Node(Operation(variables.index(token)))
        if token.isidentifier() and token != "pi":
            raise FormulaError(
                f"has the unknown name {token[:40]!r}. A formula knows {', '.join(OF_PARTICLES)} "
                f"of a particle, or {' and '.join(OF_DISCS)} of a disc; pi; and the functions "
                f"{', '.join(FUNCTIONS)}."
            )
        if math.isinf(number := math.pi if token == "pi" else float(token)):
            raise FormulaError(f"has the number {token[:40]}, which is too large")
        return Node(Operation.NUMBER, number=number)


def parse(text: str) -> tuple[Node, bool]:
    """The formula's tree, and whether it is one of discs. Raises FormulaError."""
    if len(text) > MOST_LETTERS:
        raise FormulaError(f"has {len(text):,} characters; the limit is {MOST_LETTERS:,}")
    parser = _Parser(text.replace("−", "-"))
    tree, of_discs = parser.whole(), parser.variables & {*OF_DISCS}
    if of_discs and (others := parser.variables - of_discs):
        raise FormulaError(
            f"mixes a disc's {min(of_discs)} with a particle's {min(others)}. A formula is a mean "
            "over one or the other."
        )
    return tree, bool(of_discs)
