"""Checks each kind of launch shape on a few of a job's own replicas, before it does any work.

Neither the compiler's last stage, nor the driver, nor the GPU can be tested elsewhere. The replicas
run briefly in that shape and on `cpu`, and must come out with the same bits.
"""

from collections.abc import Callable
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ...config.declared import TABLES
from ...errors import BackendError, ResourceError
from ...model.terminals import terminals_of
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
# A pass counts for later jobs only if it has seen so many events before pauses within a step.
_TELLING_EVENTS = 100
_MOST_LAUNCHES = 10_000

NO_JUDGE = "nothing, since there is no C++ compiler"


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
    points["stop_step"] = _STEPS
    share = _MOST_EVENTS_PER_STEP / np.maximum(points["step_allowance"], _MOST_EVENTS_PER_STEP)
    points["warmup_step"] *= share
    points["step"] *= share
    return batch


class _Outcome(NamedTuple):
    bits: dict[str, bytes]
    is_telling: bool


def _outcome(backend: Backend, blocks: list[Block]) -> _Outcome:
    batch, events = _brief_batch(blocks), 0
    # About half a step, so that the replicas also pause and go on.
    per_step = min(max(block.run.collisions_per_step for block in blocks), _MOST_EVENTS_PER_STEP)
    budget = 1 + int(per_step) // 2 + batch.capacity // 16
    backend.prepare(batch.variant)
    with backend.hold(batch) as launch:
        for _ in range(_MOST_LAUNCHES):
            launch(budget)
            events += batch.replicas["events"].sum()
            if not (batch.busy() & (batch.replicas["status"] == Status.HEALTHY)).any():
                break
    records = {"replicas": batch.replicas, "discs": batch.discs, "tallies": batch.tallies}
    bits = {name: own.tobytes() for name, own in (records | batch.occupied_slots()).items()}
    return _Outcome(bits, events >= _TELLING_EVENTS)


def _features(block: Block) -> str:
    """What decides, beside the variant, which parts of the kernel a replica goes through."""
    run = block.run
    walls = [(one.kind, bool(one.alpha)) for one in terminals_of(run.config)]
    spans = [bool(wall.span) for wall in run.config.walls]
    field = bool(run.config.field.electric), bool(run.config.field.magnetic)
    measures = [*run.tallies.layout.sums, *(run.settings.get(key) for key in TABLES)]
    sizes = run.usual_slots.bit_length(), run.geometry.discs.bit_length()
    return repr((walls, spans, field, run.config.gas.start, measures, sizes))


class Card(NamedTuple):
    """One GPU."""

    model: str
    label: str  # tells it from the others of its node
    serial: str  # and from all others
    driver: str


class _Verdict(NamedTuple):
    against: str
    fault: str | None


class FirstContact:
    """The checks for one batch. `in_shape` gives the GPU's backend, held to one shape.

    `code` is all that the machine code depends on. A verdict is remembered for that, for the GPU's
    model and driver, and for the job's size and its kinds of walls, fields and measurements. That
    of the plain shape holds for one card only, so that a broken card cannot pass for a sound one.
    """

    def __init__(
        self, batch: Batch, in_shape: Callable[[Shape], Backend], card: Card, code: str
    ) -> None:
        self._in_shape, self._card = in_shape, card
        self._variant, self._blocks = batch.variant, _some_replicas(batch)
        features = sorted(set(map(_features, self._blocks)))
        self._question = f"{card.model} {card.driver} {features} {code}"
        self._checks: dict[Shape, GpuCheck] = {}

    @cached_property
    def _judge(self) -> tuple[str, _Outcome]:
        """What the shapes are compared with, and its outcome."""
        try:
            return "cpu", _outcome(CpuBackend(1), self._blocks)
        except BackendError:
            return str(PLAIN), _outcome(self._in_shape(PLAIN), self._blocks)

    def _compare(self, kind: Shape) -> tuple[str | None, bool]:
        """The shape's fault, if any, and whether that verdict holds for later jobs."""
        _, expected = self._judge
        found = _outcome(self._in_shape(kind), self._blocks)
        if differing := [name for name, bits in expected.bits.items() if found.bits[name] != bits]:
            return f"other bits in the {', '.join(differing)}", True
        return None, found.is_telling

    def _question_of(self, kind: Shape, against: str) -> str:
        return f"{kind} {self._card.serial * (kind == PLAIN)} {against} {self._question}"

    def _question_of_crash(self, kind: Shape) -> str:
        """Each crash costs a run, so one drops all the teams that share its kernel."""
        return f"crash {kind.team or kind} {self._question}"

    def _recalled(self, kind: Shape, against: str) -> _Verdict | None:
        question = self._question_of(kind, against)
        if fault := recall(question, "failed") or recall(self._question_of_crash(kind), "failed"):
            return _Verdict(against, fault)
        return _Verdict(against, None) if recall(question, "passed") else None

    def _fault(self, kind: Shape, against: str) -> str | None:
        try:
            fault, holds = self._compare(kind)
        except BackendError as error:  # its kernel does not compile, which may well change
            return str(error)
        except ResourceError as error:
            if kind == PLAIN:
                raise
            # After an error CUDA fails every call, so only the next process can do without.
            crash = f"{kind} has crashed ({error.__cause__ or error})"
            remember(self._question_of_crash(kind), "failed", crash)
            raise ResourceError(f"{error}. That was {kind}, which is now dropped.") from error
        if holds:
            question, passed = self._question_of(kind, against), f"{self._card.label}, {kind}"
            remember(question, "failed" if fault else "passed", fault or passed)
        return fault

    def _verdict(self, kind: Shape) -> _Verdict:
        if known := self._recalled(kind, "cpu"):  # then the CPU's kernel need not even be loaded
            return known
        against, _ = self._judge
        if against == str(kind):
            return _Verdict(NO_JUDGE, None)
        return self._recalled(kind, against) or _Verdict(against, self._fault(kind, against))

    def check(self, shape: Shape) -> GpuCheck:
        if (kind := shape.kind) not in self._checks:
            gpu = self._card.label if kind == PLAIN else self._card.model
            names = gpu, self._card.driver, str(self._variant), str(kind)
            self._checks[kind] = GpuCheck(*names, *self._verdict(kind))
        return self._checks[kind]
