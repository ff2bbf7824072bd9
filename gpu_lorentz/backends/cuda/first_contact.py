"""Checks each kind of launch shape on a few of a job's own replicas, before it does any work.

Neither the compiler's last stage, nor the driver, nor the GPU can be tested elsewhere. The replicas
run briefly in that shape and on `cpu`, and must come out with the same bits.
"""

from collections.abc import Callable
from functools import cached_property

import numpy as np

from ...errors import BackendError, ResourceError
from ...native.layout import Status
from ...state.batch import Batch
from ...state.block import Block
from ..base import Backend, GpuCheck
from ..cpu import CpuBackend
from ..memo import recall, remember
from .shapes import PLAIN, Shape

_REPLICAS = 5
_STEPS = 6
_MOST_EVENTS_PER_STEP = 2000
_BUDGET = 1000  # so that replicas also pause and go on
_MOST_LAUNCHES = 10_000
_SAME, _DIFFERS = "same", "differs: "

NO_JUDGE = "nothing, for want of a C++ compiler"


def _some_replicas(batch: Batch) -> list[Block]:
    """Replicas from all over the batch, as they were before their start."""
    rows = np.unique(np.linspace(0, batch.size - 1, _REPLICAS).astype(int))
    blocks = [(batch.blocks[one["point"]], int(one["index"])) for one in batch.replicas[rows]]
    return [Block(block.run, index, 1, source=block.source) for block, index in blocks]


def _brief_batch(blocks: list[Block]) -> Batch:
    """A batch of a few short steps, of which all but the first are measured."""
    batch = Batch(blocks)
    points = batch.points
    points["warmup_steps"] = np.minimum(points["warmup_steps"], 1)
    points["horizon"] = _STEPS
    for name in ("warmup_step", "step"):
        points[name] *= _MOST_EVENTS_PER_STEP / np.maximum(
            points["step_allowance"], _MOST_EVENTS_PER_STEP
        )
    return batch


def _outcome(backend: Backend, blocks: list[Block]) -> dict[str, bytes]:
    batch = _brief_batch(blocks)
    backend.prepare(batch.variant)
    with backend.hold(batch) as launch:
        for _ in range(_MOST_LAUNCHES):
            launch(_BUDGET + batch.capacity)
            if not (batch.busy() & (batch.replicas["status"] == Status.HEALTHY)).any():
                break
    records = {"replicas": batch.replicas, "discs": batch.discs, "tallies": batch.tallies}
    return {name: own.tobytes() for name, own in (records | batch.occupied_slots()).items()}


def _features(block: Block) -> str:
    """What decides, beside the variant, which parts of the kernel a replica goes through."""
    run = block.run
    walls = [(wall.kind, bool(wall.alpha)) for wall in run.config.walls]
    field = bool(run.config.field.electric), bool(run.config.field.magnetic)
    measures = [*run.histograms, run.method, any(run.map_cells), run.keeps_edges]
    return repr((walls, field, run.config.gas.start, measures))


class FirstContact:
    """The checks for one batch. `in_shape` gives the GPU's backend, held to one shape.

    `code` is all that the machine code depends on. A verdict is remembered for that, for the GPU's
    model and driver, and for the kinds of walls, fields and measurements in the job.
    """

    def __init__(
        self, batch: Batch, in_shape: Callable[[Shape], Backend], gpu: str, driver: str, code: str
    ) -> None:
        self._in_shape, self._gpu, self._driver = in_shape, gpu, driver
        self._variant, self._blocks = batch.variant, _some_replicas(batch)
        self._question = f"{gpu} {driver} {sorted(set(map(_features, self._blocks)))} {code}"
        self._checks: dict[Shape, GpuCheck] = {}

    @cached_property
    def _judge(self) -> tuple[str, dict[str, bytes]]:
        """What the shapes are compared with, and its outcome."""
        try:
            return "cpu", _outcome(CpuBackend(1), self._blocks)
        except BackendError:
            return str(PLAIN), _outcome(self._in_shape(PLAIN), self._blocks)

    def _recalled(self, kind: Shape, against: str) -> str | None:
        verdict = recall(f"{kind} {against} {self._question}", "check") or ""
        return verdict if verdict == _SAME or verdict.startswith(_DIFFERS) else None

    def _compare(self, kind: Shape) -> str:
        _, expected = self._judge
        found = _outcome(self._in_shape(kind), self._blocks)
        differing = [name for name in expected if found[name] != expected[name]]
        return f"{_DIFFERS}other bits in the {', '.join(differing)}" if differing else _SAME

    def _verdict(self, kind: Shape) -> tuple[str, str]:
        """What the shape is compared with, and how it does."""
        if verdict := self._recalled(kind, "cpu"):  # then the CPU's kernel need not even be loaded
            return "cpu", verdict
        against, _ = self._judge
        if against == str(kind):
            return NO_JUDGE, _SAME
        if not (verdict := self._recalled(kind, against)):
            question = f"{kind} {against} {self._question}"
            try:
                verdict = self._compare(kind)
            except BackendError as error:  # its kernel does not compile, which may well change
                return against, _DIFFERS + str(error)
            except ResourceError as error:
                if kind == PLAIN:
                    raise
                # After an error CUDA fails every call, so only the next process can do without.
                remember(question, "check", _DIFFERS + str(error))
                raise ResourceError(f"{error}. That was {kind}, which is now dropped.") from error
            remember(question, "check", verdict)
        return against, verdict

    def check(self, shape: Shape) -> GpuCheck:
        if (kind := shape.kind) not in self._checks:
            against, verdict = self._verdict(kind)
            fault = None if verdict == _SAME else verdict.removeprefix(_DIFFERS)
            names = self._gpu, self._driver, str(self._variant), str(kind)
            self._checks[kind] = GpuCheck(*names, against, fault)
        return self._checks[kind]
