"""A formula means what it means to Python and NumPy, and nothing else gets through."""

import ast
import operator
import re

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from gpu_lorentz import InputError, load_config
from gpu_lorentz.backends.reference.formulas import evaluate
from gpu_lorentz.measures.formulas.parsing import OF_PARTICLES, FormulaError
from gpu_lorentz.measures.formulas.program import program_of
from gpu_lorentz.native.layout import MOST_OPERATIONS, POINT, STACK_DEPTH, Operation
from tests.support.geometries import examples
from tests.support.probe import probe

NUMPY = {
    **{name: getattr(np, name) for name in ("abs", "sqrt", "exp", "log", "sin", "cos", "where")},
    **{"min": np.minimum, "max": np.maximum, "USub": np.negative, "UAdd": np.positive},
    **{"Add": np.add, "Sub": np.subtract, "Mult": np.multiply, "Div": np.divide, "Pow": np.power},
    **{
        name: getattr(operator, name.lower().replace("te", "e"))
        for name in ("Lt", "LtE", "Gt", "GtE", "Eq")
    },
    "NotEq": operator.ne,
}
RANDOM = np.random.default_rng(1)
VARIABLES = dict(zip(OF_PARTICLES, RANDOM.normal(0, 3, (7, 40)).round(1), strict=True))
VARIABLES["species"] = RANDOM.integers(0, 3, 40).astype(float)


@np.errstate(all="ignore")
def by_numpy(text, variables=VARIABLES):
    """Python's own parser gives the tree."""

    def value(node):
        match node:
            case ast.Constant(number):
                return np.full(len(variables["x"]), float(number))
            case ast.Name(name):
                return np.full(len(variables["x"]), np.pi) if name == "pi" else variables[name]
            case ast.Call(ast.Name(name), operands):
                return NUMPY[name](*map(value, operands))
            case ast.UnaryOp(sign, operand):
                return NUMPY[type(sign).__name__](value(operand))
            case ast.BinOp(first, sign, second):
                return NUMPY[type(sign).__name__](value(first), value(second))
        values = [*map(value, (node.left, *node.comparators))]
        links = zip(node.ops, values, values[1:], strict=False)
        return 1.0 * np.all([NUMPY[type(sign).__name__](a, b) for sign, a, b in links], axis=0)

    return value(ast.parse(text, mode="eval").body)


def as_point(text):
    point, instructions = np.zeros(1, POINT).view(np.recarray)[0], program_of(text).instructions
    point.operations[: len(instructions)], point.numbers[: len(instructions)] = zip(
        *instructions, strict=True
    )
    return point


def by_kernel(text, variables=VARIABLES):
    body = """
      static Point point;
      for (int n = 0; n < kMostOperations; ++n) {
        point.operations[n] = in[7 + n];
        point.numbers[n] = in[7 + kMostOperations + n];
      }
      const Arguments<double> arguments{{in[0], in[1], in[2], in[3], in[4]}, int(in[6])};
      point.mass[arguments.species] = in[5];
      int next = 0;
      out[0] = evaluate(point, next, arguments);"""
    point, columns = as_point(text), (variables[name] for name in OF_PARTICLES)
    return probe("measure/interpreter.h", body, *columns, *point.operations, *point.numbers)


def by_reference(text, variables=VARIABLES):
    point, rows = (
        as_point(text),
        zip(*(variables[name].tolist() for name in OF_PARTICLES), strict=True),
    )
    return np.array([evaluate(point, 0, row)[0] for row in rows])


def formulas(signs, functions):
    """Texts with few brackets, so that the precedences decide."""
    numbers = st.sampled_from(["0", "1", "2", "3", "0.5", ".25", "2.", "1e-2", "1.5e+1", "pi"])

    def grown(part):
        return st.one_of(
            st.tuples(part, st.sampled_from(signs), part).map(" ".join),
            st.tuples(part, st.sampled_from(signs), part, st.sampled_from(signs), part).map(
                "".join
            ),
            st.tuples(st.sampled_from(["-{}", "+{}", "({})", *functions]), part).map(
                lambda pair: pair[0].format(pair[1])
            ),
            st.tuples(st.sampled_from(["min", "max"]), part, part).map(
                lambda own: "{}({}, {})".format(*own)
            ),
            st.tuples(part, part, part).map(lambda own: "where({}, {}, {})".format(*own)),
        )

    return st.recursive(numbers | st.sampled_from(OF_PARTICLES), grown, max_leaves=14)


EXACT = ["+", "-", "*", "/", "<", "<=", ">", ">=", "==", "!="]


@examples(400)
@given(
    formulas(
        [*EXACT, "**", "**"], [f"{name}({{}})" for name in ("abs", "exp", "log", "sin", "cos")]
    )
)
def test_the_program_is_python_s_reading_of_the_text(text):
    """Both sides use NumPy's functions, so they must agree to the bit."""
    names = {"NEGATE": "USub", "ADD": "Add", "SUBTRACT": "Sub", "MULTIPLY": "Mult", "DIVIDE": "Div"}
    names |= {"POWER": "Pow", "LESS": "Lt", "AT_MOST": "LtE", "EQUAL": "Eq", "UNEQUAL": "NotEq"}
    stack = []
    with np.errstate(all="ignore"):
        for operation, number in program_of(text).instructions[:-1]:
            number, function = (
                np.full(40, number),
                NUMPY.get(names.get(operation.name, operation.name.lower())),
            )
            if operation <= Operation.NUMBER:
                stack.append([*VARIABLES.values(), number][operation])
            elif operation is Operation.WHOLE_POWER:
                stack.append(np.power(stack.pop(), number))
            elif operation is Operation.SWAP:
                stack[-2:] = stack[-1], stack[-2]
            elif operation is Operation.WHERE:
                stack.append(np.where(stack.pop(), stack.pop(), stack.pop()))
            else:
                count = 1 + (operation >= Operation.ADD)
                stack[-count:] = [1.0 * function(*stack[-count:])]
            assert len(stack) <= STACK_DEPTH
    np.testing.assert_array_equal(*stack, by_numpy(text))


@examples(150)
@given(formulas(EXACT, ["abs({})", "sqrt({})"]))
def test_both_interpreters_give_numpy_s_bits_where_ieee_fixes_them(text):
    np.testing.assert_array_equal(by_kernel(text), by_numpy(text))
    np.testing.assert_array_equal(by_reference(text), by_numpy(text))


SPECIAL = [0.0, 5e-324, 1e-310, 1e-300, 0.5, 1, 2, 3, 2.5, 709.7, 745, 2.0**52 + 1, 1.7e308, np.inf]
SPECIAL = np.array([*SPECIAL, *np.negative(SPECIAL), np.nan])


@pytest.mark.parametrize("interpreter", [by_kernel, by_reference])
@pytest.mark.parametrize(
    ("text", "error"),
    [
        *(
            (text, 0)
            for text in ("min(x, y)", "max(x, y)", "x <= y", "x == y", "x != y", "where(x, y, 7)")
        ),
        *((text, 1e-15) for text in ("exp(x)", "log(x)", "x**3", "x**-1", "x**0")),
        ("x**y", 3e-13),
    ],
)
def test_any_arguments(interpreter, text, error):
    wide = RANDOM.choice([-1, 1], (2, 2000)) * np.exp(
        RANDOM.uniform([[-30], [-5]], [[30], [3]], (2, 2000))
    )
    x, y = np.hstack([np.reshape(np.meshgrid(SPECIAL, SPECIAL), (2, -1)), wide, wide.round()])
    variables = dict.fromkeys(OF_PARTICLES, np.zeros_like(x)) | {"x": x, "y": y}
    np.testing.assert_allclose(
        interpreter(text, variables), by_numpy(text, variables), error, 1e-321
    )


@pytest.mark.parametrize("interpreter", [by_kernel, by_reference])
@pytest.mark.parametrize("text", ["sin(x)", "cos(x)"])
def test_any_angle(interpreter, text):
    x = np.array([*SPECIAL, *RANDOM.choice([-1, 1], 2000) * 10 ** RANDOM.uniform(-9, 16, 2000)])
    variables = dict.fromkeys(OF_PARTICLES, np.zeros_like(x)) | {"x": x}
    expected = np.where(np.abs(x) < 1e15, by_numpy(text, variables), np.nan)
    np.testing.assert_allclose(interpreter(text, variables), expected, 0, 1.5e-15)


@examples(500)
@given(
    st.lists(st.sampled_from([*"()*+-/<>=!,.e1x_ \n\0'[]²٣", "**", "spin", "min", "where"])).map(
        "".join
    )
    | st.text()
)
def test_any_text_is_a_formula_or_is_refused(text):
    try:
        instructions = program_of(text).instructions
    except FormulaError:
        return
    assert re.fullmatch(r"[-−+*/<>=!,.()a-z0-9\s]+", text, re.ASCII)
    assert instructions[-1][0] is Operation.END


def balanced(levels):
    return f"({balanced(levels - 1)}+{balanced(levels - 1)})" if levels else "x"


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("vz", "unknown name 'vz'"),
        ("__import__('os').getcwd()", "unknown name '__import__'"),
        ("x.real", "has '.' where an operator"),
        ("x); #", r"has '\)' where an operator"),
        ("x^2", r"Write \*\* for a power"),
        ("x > 0 and y > 0", "Multiply two conditions"),
        ("2x", "has 'x' where an operator"),
        ("", "ends where a number"),
        ("sin x", r"the \( of sin"),
        ("min(x)", "min takes 2 values, not 1"),
        ("1,5", "has ','"),
        ("1e999", "too large"),
        ("spin*vx", "mixes a disc's spin with a particle's vx"),
        ("x+" * 600, "the limit is 1,000"),
        ("+".join("x" * 200), f"more than {MOST_OPERATIONS} operations"),
        ("(0<" * 35 + "x" + "<1)" * 35, f"more than {MOST_OPERATIONS} operations"),
        ("(" * 300 + "x" + ")" * 300, "nested more than"),
        ("-" * 900 + "x", "nested more than"),
        (balanced(STACK_DEPTH), "nested too deeply"),
        (3, "must be text"),
    ],
    ids=lambda own: str(own)[:20],
)
def test_a_bad_formula_is_refused_by_name(text, words):
    with pytest.raises(InputError, match=f"measure.observables.mine: .*{words}"):
        load_config({"measure": {"observables": {"mine": text}}})


def test_the_deepest_formula_and_a_long_chain_of_cases():
    cases = "".join(f"where(x < {n - 8}, {n}, " for n in range(16)) + "y" + ")" * 16
    for text in (balanced(STACK_DEPTH - 1), cases):
        np.testing.assert_array_equal(by_kernel(text), by_numpy(text))


def test_the_limit_is_on_all_formulas_together():
    with pytest.raises(InputError, match=r"measure\.observables\.b: brings the formulas to 280"):
        load_config({"measure.observables": dict.fromkeys("ab", "+".join("x" * 70))})
