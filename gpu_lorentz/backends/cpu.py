"""The kernel on the host: replicas in SIMD lanes, on all cores."""

import ctypes
from collections.abc import Callable, Sequence
from pathlib import Path

from ..native.source import Variant, source_of
from ..state.batch import Batch
from .base import HostBackend
from .compiler import FLAGS, compile_ahead, flags_for, load_library
from .processors import FAMILIES

_Int = ctypes.c_longlong


def compile_for_any_processor(variant: Variant) -> list[Path]:
    """Fills the cache with the kernel for this processor, and for each family of its kind."""
    source, what = source_of("host.cpp", variant), f"the kernel {variant}"
    wanted = {what: FLAGS} | {f"{what} for {one.name}": flags_for(one) for one in FAMILIES}
    return [compile_ahead(source, flags, name) for name, flags in wanted.items()]


class CpuBackend(HostBackend):
    name = "cpu"

    def __init__(self, threads: int | None = None, flags: Sequence[str] = FLAGS) -> None:
        super().__init__(threads)
        self._flags = flags
        self._libraries: dict[Variant, ctypes.CDLL] = {}

    def prepare(self, variant: Variant) -> None:
        if variant not in self._libraries:
            source = source_of("host.cpp", variant)
            self._libraries[variant] = load_library(source, self._flags, f"the kernel {variant}")

    def _shared_work(self, batch: Batch, budget: int, threads: int) -> Callable[[int], None]:
        advance = self._libraries[batch.variant].advance
        advance.restype = None
        arrays = [ctypes.c_void_p(getattr(batch, name).ctypes.data) for name in batch.ARRAYS]
        sizes = [_Int(size) for size in (*batch.sizes, budget)]
        cursor = ctypes.pointer(_Int(0))
        return lambda _: advance(*arrays, *sizes, cursor, _Int(threads))
