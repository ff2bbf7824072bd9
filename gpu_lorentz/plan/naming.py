"""Names the runs of a sweep, so that a warning can say which of them it is about."""

import re
from collections.abc import Collection, Iterable, Sequence

from ..config.sweep import Axis, points_of

# Each distinct warning, with the numbers of the runs that it is about.
RunWarnings = dict[str, list[int]]

_MOST_NAMED_RUNS = 3
_MOST_WARNINGS = 20
_WORDED = re.compile(r"At (?:the .+ drive|\w+\.[\w.]+ = ).*?: |There are \d+ more such warnings")


def gathered(warnings: Iterable[tuple[int, str]]) -> RunWarnings:
    found: RunWarnings = {}
    for index, warning in warnings:
        found.setdefault(warning, []).append(index)
    return found


def is_about_some_runs(warning: str) -> bool:
    """Whether `RunNames.worded` has put the names of runs before it, or it stands for such."""
    return bool(_WORDED.match(warning))


class RunNames:
    def __init__(self, axes: list[Axis], drives: Sequence[str]) -> None:
        self._per_point = len(drives) or 1
        # For each run, its swept values and then its drive.
        self._marks = [
            [f"{key} = {value:g}" for key, value in point.items()] + drive
            for point in points_of(axes)
            for drive in [[f"the {drive} drive"] for drive in drives] or [[]]
        ]

    def __len__(self) -> int:
        return len(self._marks)

    def of(self, index: int) -> str:
        """The swept values and the drive that tell a run from the others, if there are any."""
        return ", ".join(self._marks[index])

    def _of_several(self, runs: list[int]) -> str:
        """Names runs by the values that they share, if no other run has those; else one by one."""
        first, *others = (self._marks[index] for index in runs)
        shared = [mark for mark in first if all(mark in marks for marks in others)]
        if sum(set(shared) <= set(marks) for marks in self._marks) == len(runs):
            return ", ".join(shared)
        names, each = [*map(self.of, runs)], self._per_point
        if each > 1 and len({index // each for index in runs}) * each == len(runs):
            names = [", ".join(self._marks[index][:-1]) for index in runs[::each]]  # whole points
        more = len(names) - _MOST_NAMED_RUNS
        return "; ".join(names[:_MOST_NAMED_RUNS]) + f" and {more} more" * (more > 0)

    def worded(self, warnings: RunWarnings, among: Collection[int] | None = None) -> list[str]:
        """The warnings on these runs, or on any. Each names its runs, unless it is about all."""
        shown = range(len(self)) if among is None else among
        own = {text: [n for n in runs if n in shown] for text, runs in warnings.items()}
        kept = [(text, runs) for text, runs in own.items() if runs]
        worded = [
            text if len(runs) == len(shown) else f"At {self._of_several(runs)}: {text}"
            for text, runs in kept[:_MOST_WARNINGS]
        ]
        if more := len(kept) - len(worded):
            worded.append(f"There are {more} more such warnings. Select a point to see its own.")
        return worded
