"""The kernel as a program of its own, for where Python cannot load it: it advances batches."""

import subprocess

import numpy as np

_BUDGET, _LAUNCHES = 1500, 120

# Follows a declaration of `advance`. It reads batches, and writes the discs and tallies of each.
# Every array gets an allocation of exactly its size, so that a sanitizer sees any overrun.
MAIN = f"""
#include <stdio.h>
#include <stdlib.h>
#ifdef _WIN32
#include <fcntl.h>
#include <io.h>
#define posix_memalign(place, alignment, size) !(*(place) = _aligned_malloc(size + 1, alignment))
#define free _aligned_free
#endif

struct Array {{
  void* data;
  template <class T> operator T*() const {{ return static_cast<T*>(data); }}
}};

int main() {{
#ifdef _WIN32
  _setmode(0, _O_BINARY), _setmode(1, _O_BINARY);
#endif
  for (long long n[18]; fread(n, sizeof n, 1, stdin) == 1;) {{
    Array a[9];
    for (int i = 0; i < 9; ++i) {{
      if (posix_memalign(&a[i].data, 64, n[i])) return 1;
      if (n[i] > 0 && fread(a[i].data, n[i], 1, stdin) != 1) return 1;
    }}
    for (int launch = 0; launch < {_LAUNCHES}; ++launch) {{
      long long cursor = 0;
      advance(a[0], a[1], a[2], a[3], a[4], a[5], a[6], a[7], a[8], n[9], n[10], n[11], n[12],
              n[13], n[14], n[15], n[16], n[17], &cursor, 1);
    }}
    fwrite(a[3].data, n[3], 1, stdout), fwrite(a[6].data, n[6], 1, stdout);
    for (Array array : a) free(array.data);
  }}
}}
"""


def assert_gives_the_bits_of(cpu, command, batches, **options):
    """Runs the program on the batches, and returns what it wrote to stderr."""
    given, expected = b"", b""
    for batch in batches:
        arrays = [getattr(batch, name).tobytes() for name in batch.ARRAYS]
        given += np.array([*map(len, arrays), *batch.sizes, _BUDGET]).tobytes() + b"".join(arrays)
        cpu.prepare(batch.variant)
        with cpu.hold(batch) as launch:
            for _ in range(_LAUNCHES):
                launch(_BUDGET)
        # How far a launch gets depends on the threads, so only replicas that have ended compare.
        assert (batch._have_reached(batch._last_steps) | (batch.replicas["status"] != 0)).all()
        expected += batch.discs.tobytes() + batch.tallies.tobytes()
    done = subprocess.run(command, input=given, capture_output=True, **options)
    assert done.returncode == 0, done.stderr.decode(errors="replace")
    assert done.stdout == expected
    return done.stderr.decode(errors="replace")
