"""What each PTX instruction does, in C++. No approximate instruction is known, on purpose."""

import re
from typing import NamedTuple

from .operands import (
    ANY,
    FLOAT,
    INTEGER,
    Names,
    UnsupportedError,
    cpp_name,
    cpp_type,
    is_float,
    split,
    width,
)

_COMPARISONS = {"eq": "==", "ne": "!=", "lt": "<", "le": "<=", "gt": ">", "ge": ">="}
_UNSIGNED = {"lo": "lt", "ls": "le", "hi": "gt", "hs": "ge"}
_OPERATORS = {"add": "+", "sub": "-", "mul": "*", "div": "/", "and": "&", "or": "|", "xor": "^"}
_ROUNDINGS = {"rni": "rint", "rzi": "trunc", "rmi": "floor", "rpi": "ceil"}
_RULES = []
# The instructions at which a thread waits for others.
COLLECTIVE = ("bar.", "vote.", "shfl.", "redux.")


class Instruction(NamedTuple):
    line: int  # in the PTX
    guard: str | None
    opcode: str
    operands: list[str]


class Operation(NamedTuple):
    """An instruction, with the names in its scope."""

    names: Names
    operands: list[str]
    line: int
    flushes: bool  # subnormal numbers of float32 to zero

    def _flushed(self, value, kind):
        return f"flushed({value})" if self.flushes and kind == "f32" else value

    def source(self, number, kind):
        return self._flushed(self.names.get(self.operands[number], kind), kind)

    def sources(self, kind):
        return [self.source(number, kind) for number in range(1, len(self.operands))]

    def result(self, kind, value):
        return self.names.put(self.operands[0], kind, self._flushed(value, kind))

    def pause(self, wait, mask=0, offered=0):
        """Hands over to the other threads, and goes on once collectives.h has set `answer`."""
        state = f"wait = {wait}, mask = {mask}, offered = {offered}, resume = {self.line};"
        return f"{state} return; resume_{self.line}:;"


def translated(instruction, names):
    opcode = instruction.opcode
    operation = Operation(names, instruction.operands, instruction.line, ".ftz" in opcode)
    for pattern, rule in _RULES:
        if found := pattern.fullmatch(opcode.replace(".ftz", "")):
            guard = f"if ({names.get(instruction.guard, 'pred')}) " if instruction.guard else ""
            return f"{guard}{{ {rule(operation, *found.groups())} }}"
    raise UnsupportedError("this instruction is not known")


def _rule(pattern):
    """The function gets the Operation and the pattern's groups, and returns statements."""
    return lambda function: _RULES.append((re.compile(pattern), function))


@_rule(rf"mov\.({INTEGER}|{FLOAT}|pred)")
def _move(op, kind):
    to, source = op.operands
    if "{" not in to + source:
        return op.result(kind, op.source(1, kind))
    parts = split((to if "{" in to else source)[1:-1])
    size = width(kind) // len(parts)
    if "{" in to:
        puts = (op.names.put(part, f"u{size}", f"x >> {size * n}") for n, part in enumerate(parts))
        return f"u64 x = {op.source(1, kind)}; {' '.join(puts)}"
    terms = (f"(u64){op.names.get(part, f'u{size}')} << {size * n}" for n, part in enumerate(parts))
    return op.result(kind, " | ".join(terms))


@_rule(r"cvta(\.to)?\.(global|shared|local)\.u64")
def _convert_address(op, is_from_generic, space):
    sign = "-" if is_from_generic else "+"
    return op.result("u64", f"{op.source(1, 'u64')} {sign} WINDOW(k{space.title()})")


def _pointer(op, place, space, kind, mode, count=1):
    """Declares `p`, the checked address of an access."""
    base, offset = re.fullmatch(r"\[([^+]+)(?:\+(-?\d+))?\]", place).groups()
    address = f"{op.names.get(base, 'u64')} + ({offset or 0})"
    address = f"(u32)({address})" if space in ("shared", "local") else address
    where = f"k{(space or 'generic').title()}, {address}, {count * width(kind) // 8}"
    return f"auto* p = ({cpp_type(kind)}*)at({where}, {mode}, {op.line});"


@_rule(rf"(ld|st)(?:\.volatile)?(?:\.(param|global|shared|local))?(\.nc)?(?:\.v([24]))?\.({ANY})")
def _access(op, action, space, is_cached, count, kind):
    values, place = op.operands if action == "ld" else op.operands[::-1]
    mode = "kWrite" if action == "st" else "kCachedRead" if is_cached else "kRead"
    code = _pointer(op, place, space, kind, mode, int(count or 1))
    for n, value in enumerate(split(values.strip("{}"))):
        if action == "ld":
            code += op.names.put(value, kind, f"p[{n}]")
        else:
            code += f"p[{n}] = {op.names.get(value, kind)};"
    return code


@_rule(r"atom(?:\.(global|shared))?\.(add|exch)\.(f64|[bu]32)")
def _atomic(op, space, name, kind):
    code = _pointer(op, op.operands[1], space, kind, "kAtomic")
    change = f"*p {'+=' if name == 'add' else '='} {op.source(2, kind)};"
    return f"{code} auto old = *p; {change} {op.result(kind, 'old')}"


@_rule(r"bar\.warp\.sync")
def _warp_barrier(op):
    return op.pause("kWarpBarrier", op.source(0, "u32"))


@_rule(r"bar\.(?:sync|red\.(?:or|popc)\.(pred|u32))")
def _block_barrier(op, kind):
    if op.operands[1:-1] != ["0"] if kind else op.operands != ["0"]:
        raise UnsupportedError("only barrier 0, of the whole block, is known")
    if not kind:
        return op.pause("kBlockBarrier")
    return op.pause("kBlockBarrier", 0, op.source(2, "pred")) + op.result(kind, "answer")


@_rule(r"vote\.sync\.(?:any|ballot)\.(pred|b32)")
def _vote(op, kind):
    pause = op.pause("kBallot", op.source(2, "u32"), op.source(1, "pred"))
    return pause + op.result(kind, "answer")


@_rule(r"redux\.sync\.(min|add)\.s32")
def _reduce(op, name):
    wait = "kLeast" if name == "min" else "kSum"
    return op.pause(wait, op.source(2, "u32"), op.source(1, "u32")) + op.result("u32", "answer")


@_rule(r"shfl\.sync\.(idx|bfly)\.b32")
def _shuffle(op, mode):
    value, lane, segments, mask = op.sources("u32")
    code = f'if ({segments} != 31) fail({op.line}, "a shuffle within parts of a warp", 0);'
    code += f"source = ({lane} ^ {'index' if mode == 'bfly' else 0}) % kWarp;"
    to, _, is_in_range = op.operands[0].partition("|")
    code += op.pause("kShuffle", mask, value) + op.names.put(to, "u32", "answer")
    return code + op.names.put(is_in_range or "_", "pred", "true")


# Without `.rn`, the machine code may fuse a product with a sum, and the PTX does not fix the bits.
@_rule(rf"(add|sub|mul|div)\.rn\.({FLOAT})")
def _float_arithmetic(op, name, kind):
    return op.result(kind, f" {_OPERATORS[name]} ".join(op.sources(kind)))


@_rule(rf"(fma\.rn|sqrt\.rn|rcp\.rn|neg|abs|min|max|copysign)\.({FLOAT})")
def _float_function(op, name, kind):
    return op.result(kind, f"float_{name.removesuffix('.rn')}({', '.join(op.sources(kind))})")


@_rule(rf"cvt(?:\.(rn|rni|rzi|rmi|rpi))?\.({ANY})\.({ANY})")
def _convert(op, rounding, kind, source):
    value = op.source(1, source)
    is_exact = (kind, source) == ("f64", "f32") or not (is_float(kind) or is_float(source))
    if is_float(source) and rounding in _ROUNDINGS:
        value = f"__builtin_{_ROUNDINGS[rounding]}({value})"
        if not is_float(kind):
            value = f"saturated({value}, {width(kind)}, {int(kind[0] == 's')}, {op.line})"
    elif rounding != (None if is_exact else "rn"):
        raise UnsupportedError("this rounding is not known")
    return op.result(kind, f"({cpp_type(kind)})({value})")


# Integers wrap round, as the C++ is compiled with -fwrapv.
@_rule(rf"(add|sub|and|or|xor)\.({INTEGER}|pred)")
def _integer_arithmetic(op, name, kind):
    return op.result(kind, f" {_OPERATORS[name]} ".join(op.sources(kind)))


@_rule(rf"(not|neg|abs|min|max|popc|clz|bfind)\.({INTEGER}|pred)")
def _integer_function(op, name, kind):
    a, b = op.source(1, kind), op.source(-1, kind)
    if name == "bfind" and kind[0] == "s":
        raise UnsupportedError("only the unsigned form is known")
    length = f"({a} ? 64 - __builtin_clzll({a}) : 0)"
    values = {
        "not": f"{'!' if kind == 'pred' else '~'}{a}",
        "neg": f"-{a}",
        "abs": f"{a} < 0 ? -{a} : {a}",
        "min": f"{a} < {b} ? {a} : {b}",
        "max": f"{a} > {b} ? {a} : {b}",
        "popc": f"__builtin_popcountll({a})",
        "clz": f"{kind[1:]} - {length}",
        "bfind": f"{length} - 1",
    }
    return op.result(kind, values[name])


@_rule(rf"(mul|mad)\.(lo|hi|wide)\.({INTEGER})")
def _multiply(op, name, part, kind):
    wide = f"{kind[0]}{2 * width(kind)}"
    result = wide if part == "wide" else kind
    value = (
        f"({cpp_type(kind if part == 'lo' else wide)}){op.source(1, kind)} * {op.source(2, kind)}"
    )
    value = f"({value} >> {width(kind)})" if part == "hi" else value
    return op.result(result, f"{value} + {op.source(3, result)}" if name == "mad" else value)


@_rule(rf"(div|rem)\.({INTEGER})")
def _divide(op, name, kind):
    a, b = op.sources(kind)
    check = f'if (!{b}) fail({op.line}, "integer division by zero", 0);'
    return check + op.result(kind, f"(s128){a} {'/' if name == 'div' else '%'} {b}")


@_rule(rf"sh([lr])\.({INTEGER})")
def _shift(op, side, kind):
    a, n = op.source(1, kind), op.source(2, "u32")
    shifted = f"(u128){a} <<" if side == "l" else f"(s128){a} >>"
    return op.result(kind, f"{shifted} ({n} > 64 ? 64 : {n})")


@_rule(r"shf\.([lr])\.(wrap|clamp)\.b32")
def _funnel_shift(op, side, mode):
    low, high, n = op.sources("u32")
    n = f"({n} & 31)" if mode == "wrap" else f"({n} > 32 ? 32 : {n})"
    shift = f"<< {n} >> 32" if side == "l" else f">> {n}"
    return op.result("u32", f"((u64){high} << 32 | {low}) {shift}")


@_rule(r"(bfe|bfi)\.([bus](?:32|64))")
def _bit_field(op, name, kind):
    values = [op.source(n, kind) for n in range(1, len(op.operands) - 2)]
    values += [op.source(-2, "u8"), op.source(-1, "u8"), str(width(kind))]
    values += [str(int(kind[0] == "s"))] * (name == "bfe")
    return op.result(kind, f"{name}({', '.join(values)})")


@_rule(r"prmt\.b32")
def _permute(op):
    return op.result("u32", f"prmt({', '.join(op.sources('u32'))})")


@_rule(rf"setp\.(eq|ne|l[teos]|g[te]|h[is]|num|nan)(u)?(?:\.(and|or|xor))?\.({INTEGER}|{FLOAT})")
def _compare(op, name, or_unordered, join, kind):
    if name in _UNSIGNED:
        name, kind = _UNSIGNED[name], f"u{width(kind)}"
    a, b = op.source(1, kind), op.source(2, kind)
    test = f"{a} {_COMPARISONS[name]} {b}" if name in _COMPARISONS else str(int(name == "num"))
    if is_float(kind):
        unordered = f"__builtin_isunordered({a}, {b})"
        holds_for_nan = or_unordered or name == "nan"
        test = f"{unordered} || {test}" if holds_for_nan else f"!{unordered} && {test}"
    code = f"bool t = {test}, c = {op.source(3, 'pred') if join else 1};"
    for to, sign in zip(op.operands[0].split("|"), ("", "!"), strict=False):
        code += op.names.put(to, "pred", f"({sign}t) {_OPERATORS[join or 'and']} c")
    return code


@_rule(rf"selp\.({INTEGER}|{FLOAT})")
def _select(op, kind):
    return op.result(kind, f"{op.source(3, 'pred')} ? {op.source(1, kind)} : {op.source(2, kind)}")


@_rule(r"bra(?:\.uni)?")
def _branch(op):
    return f"goto {cpp_name(op.operands[0])};"


@_rule(r"(ret|exit|trap)")
def _end(op, name):
    return f'fail({op.line}, "trap", 0);' if name == "trap" else "wait = kEnded; return;"
