"""A formula as operations on a stack, which kernels/measure/interpreter.h carries out."""

from functools import lru_cache
from typing import NamedTuple

from ...native.layout import MOST_OPERATIONS, STACK_DEPTH, Operation
from .parsing import FormulaError, Node, parse

Instruction = tuple[Operation, float]


class Program(NamedTuple):
    instructions: tuple[Instruction, ...]
    of_discs: bool


def _check_size(tree: Node) -> None:
    """Stops counting early, since chained comparisons can double a tree many times over."""
    waiting = [tree]
    for _ in range(MOST_OPERATIONS):
        waiting += waiting.pop().operands
        if not waiting:
            return
    raise FormulaError(f"takes more than {MOST_OPERATIONS} operations, which is the limit")


def _in_postfix(node: Node) -> tuple[list[Instruction], int]:
    """The instructions that leave the node's value on the stack, and the room that they need there.

    The operand that needs more room goes first, so the need grows as the size's logarithm.
    """
    parts = [*map(_in_postfix, node.operands)]
    parts = parts[::-1] if node.operation is Operation.WHERE else parts
    if len(parts) > 1 and parts[1][1] > parts[0][1]:
        (first, first_room), parts[0] = parts[:2]
        parts[1] = [*first, (Operation.SWAP, 0.0)], first_room
    room = max((held + own for held, (_, own) in enumerate(parts)), default=1)
    return [*(one for own, _ in parts for one in own), (node.operation, node.number)], room


@lru_cache(maxsize=256)
def program_of(text: str) -> Program:
    """Raises FormulaError."""
    tree, of_discs = parse(text)
    _check_size(tree)
    instructions, room = _in_postfix(tree)
    if room > STACK_DEPTH:
        raise FormulaError(
            f"is nested too deeply: it would hold {room} values at once, of {STACK_DEPTH} at most"
        )
    return Program((*instructions, (Operation.END, 0.0)), of_discs)
