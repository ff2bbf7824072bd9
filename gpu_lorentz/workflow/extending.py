"""Gives a store's job a new time or number of replicas, and keeps work that may be wanted."""

import shlex
from pathlib import Path

from ..config.sweep import keys_of
from ..errors import InputError
from ..plan import portable
from ..plan.matching import Target
from ..plan.run import Run
from ..state.block import blocks_of
from ..store.checkpoint import Checkpoint
from ..store.record import Record
from .running import Resources


def _work_done(saved: Checkpoint) -> tuple[list[int], list[int]]:
    """For each run, the measured steps of its foremost replica, and the replicas begun.

    The replicas are counted up to the last one that has begun.
    """
    plan = saved.record.plan
    steps, replicas = [0] * len(plan.runs), [0] * len(plan.runs)
    for block in blocks_of(plan, saved.record.block_sizes):
        run, n = block.run, block.run.index
        if entry := saved.blocks.last_saved(block):
            before = sum(source.replicas for source in run.sources[: block.source])
            steps[n] = max(steps[n], entry.steps - run.warmup_steps)
            replicas[n] = max(replicas[n], before + block.first + entry.replicas)
    return steps, replicas


def _check_keeps_work(saved: Checkpoint, runs: tuple[Run, ...]) -> None:
    """Raises if the new runs have fewer steps or replicas than the work already done.

    The size of the last results is always allowed: to ask for it is to drop the extension.
    """
    last = saved.record.published.plan if saved.record.published else None
    olds = last.runs if last else (None,) * len(runs)
    done = list(zip(runs, olds, *_work_done(saved), strict=True))
    if any(
        run.steps < steps and not (old and run.steps == old.steps) for run, old, steps, _ in done
    ):
        time = portable.rounded(max(steps * run.step for run, _, steps, _ in done), 15)
        way_back = f", or {last.config.run.time:.15g} to drop the extension" if last else ""
        raise InputError(
            f"time: cannot be less than the work done. Give {time:.15g} or more{way_back}."
        )
    if any(
        run.replicas < n and not (old and run.replicas == old.replicas) for run, old, _, n in done
    ):
        way_back = f", or {last.fewest_replicas} to drop the extension" if last else ""
        raise InputError(
            "replicas: cannot be fewer than those that have begun. "
            f"Give {max(n for *_, n in done)} or more{way_back}."
        )


def extension_under_way(store: Path, record: Record) -> str | None:
    """A message on an unfinished extension, with its aim and how to drop it; None without one."""
    if not record.published or record.published.generation == record.generation:
        return None
    plan, last = record.plan, record.published.plan
    aims, flags = [], []
    if any(new.steps != old.steps for new, old in zip(plan.runs, last.runs, strict=True)):
        aims.append(f"a time of {plan.config.run.time:g}")
        flags.append(f"--time {last.config.run.time:.15g}")
    if plan.replicas != last.replicas:
        aims.append(f"{plan.replicas:,} replicas{' in all' * (len(plan.runs) > 1)}")
        if "run.replicas" not in keys_of(plan.config.sweep):
            flags.append(f"--replicas {last.fewest_replicas}")
    if not aims:
        return None
    way_back = f" `gpu-lorentz resume {shlex.quote(str(store))} {' '.join(flags)}` drops it."
    aim = f"{store} has an extension that is unfinished, to {' and '.join(aims)}."
    return aim + way_back * bool(flags)


def retargeted(saved: Checkpoint, target: Target, resources: Resources) -> Record:
    record = saved.record
    if target == Target():
        return record
    plan = record.plan.extended(*target, record.published.plan if record.published else None)
    pairs = list(zip(plan.runs, record.plan.runs, strict=True))
    if any(new.steps < old.steps or new.replicas < old.replicas for new, old in pairs):
        _check_keeps_work(saved, plan.runs)
    if any(new.frame_steps % old.frame_steps for new, old in pairs):
        start = "the last results" if record.published else "its start"
        resources.say(
            f"This time needs finer frames than the longer one: the run goes on from {start}."
        )
    return record.aiming_at(plan)
