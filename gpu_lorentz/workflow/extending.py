"""Gives a store's job a new time, more replicas or more points, and keeps the work that is done."""

from dataclasses import replace

from ..config.sweep import keys_of
from ..errors import InputError
from ..model import portable
from ..plan.growth import Growth
from ..plan.matching import Extent
from ..plan.run import Run
from ..state.block import Block, block_size_for, blocks_of
from ..store.blocks import bundles
from ..store.checkpoint import Checkpoint
from ..store.location import Location
from ..store.record import Record, new_job
from .running import Resources, resume_command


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
    last = saved.record.finished_plan
    olds = saved.record.plan.counterparts_in(last) if last else (None,) * len(runs)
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


def unfinished_aims(store: Location, record: Record) -> str | None:
    """A message on an unfinished extension, with its aims and how to drop it; None without one."""
    if not record.published:
        return None
    plan, last = record.plan, record.published.plan
    pairs = [pair for pair in zip(plan.runs, plan.counterparts_in(last), strict=True) if pair[1]]
    swept, aims, flags = keys_of(plan.config.sweep), [], []
    if any(old and new.steps != old.steps for new, old in pairs):
        aims.append(f"a time of {plan.config.run.time:g}")
        flags.append(f"--time {last.config.run.time:.15g}")
    if sum(new.replicas for new, _ in pairs) != last.replicas:
        aims.append(f"{plan.replicas:,} replicas{' in all' * (len(plan.runs) > 1)}")
        flags += [f"--replicas {last.fewest_replicas}"] * ("run.replicas" not in swept)
    if record.until:
        aims += [f"an error of {error} in {name}" for name, error in record.until.items()]
        flags = flags or [f"--replicas {last.fewest_replicas}"] * ("run.replicas" not in swept)
    ways_back = [f"`{resume_command(store)} {' '.join(flags)}` drops it."] * bool(flags)
    if len(plan.runs) > len(last.runs):
        aims.insert(0, f"{len(plan.runs) // plan.runs_per_point:,} points")
        ways_back.append("`--resume` with the sweep's old values drops the new points.")
    aim = f"{store} has an extension that is unfinished, to {' and '.join(aims)}."
    return " ".join([aim, *ways_back]) if aims else None


def with_points_of(growth: Growth, saved: Checkpoint, resources: Resources) -> Record:
    """The record of the grown sweep, whose old blocks this saves again under their new numbers.

    Those go to files of another job, so until that record is written the store is as it was.
    """
    old, (plan, origins) = saved.record, growth
    share = max(max(sizes) for sizes in old.block_sizes)  # as small as suited the job's workers
    sizes = tuple(
        old.block_sizes[origin.index] if origin else (block_size_for(run, share),)
        for run, origin in zip(plan.runs, origins, strict=True)
    )
    record = replace(old, plan=plan, block_sizes=sizes, job=new_job())
    fetched = (
        replace(saved.blocks.fetch(Block(origin, block.first, block.size)), run=block.run)
        for block in blocks_of(plan, sizes)
        if (origin := origins[block.run.index])
    )
    files = Checkpoint(saved.store, record).blocks
    for bundle in bundles(block for block in fetched if block.state or block.group_sums):
        files.keep(bundle, durably=True)
    saved.blocks.warn_of_restarts()
    kept, added = (n // plan.runs_per_point for n in (sum(map(bool, origins)), origins.count(None)))
    dropped = len(old.plan.runs) // plan.runs_per_point - kept
    resources.say(
        f"Points of the sweep: {kept:,} kept, {added:,} new"
        + f", {dropped:,} unfinished and dropped" * bool(dropped)
        + "."
    )
    return replace(record, generation=record.generation + 1)


def extended_record(saved: Checkpoint, extent: Extent, resources: Resources) -> Record:
    record = saved.record
    if extent == Extent():
        return record
    plan = record.plan.extended(*extent, record.finished_plan)
    pairs = list(zip(plan.runs, record.plan.runs, strict=True))
    if any(new.steps < old.steps or new.replicas < old.replicas for new, old in pairs):
        _check_keeps_work(saved, plan.runs)
    if any(new.frame_steps % old.frame_steps for new, old in pairs):
        start = "the last results" if record.published else "its start"
        resources.say(
            f"This time needs finer frames than the longer one: the run goes on from {start}."
        )
    return record.aiming_at(plan)
