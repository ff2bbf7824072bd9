"""Calls the kernel's own functions, one at a time."""

import ctypes

import numpy as np

from gpu_lorentz.backends.compiler import load_library
from gpu_lorentz.native.source import Variant, source_of

_TEMPLATE = """
using namespace lorentz;
extern "C" __attribute__((visibility("default")))
void probe(const double* in, double* out, Int rows) {{
  for (Int row = 0; row < rows; ++row, in += {inputs}, out += {outputs}) {{ {body} }}
}}
"""


def probe(header, body, *columns, outputs=1):
    """Runs `body`, which reads `in[...]` and writes `out[...]`, on each row of the columns."""
    source = source_of(header, Variant("curved", True))
    source += _TEMPLATE.format(inputs=len(columns), outputs=outputs, body=body)
    rows = np.ascontiguousarray(np.stack(np.broadcast_arrays(*columns), axis=-1), float)
    results = np.zeros((len(rows), outputs))
    pointers = (ctypes.c_void_p(array.ctypes.data) for array in (rows, results))
    load_library(source).probe(*pointers, ctypes.c_longlong(len(rows)))
    return results.T if outputs > 1 else results[:, 0]
