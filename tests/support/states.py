"""Sets up and inspects replicas below the public interface."""

import dataclasses
from typing import get_args

import numpy as np

from gpu_lorentz.config.checking import changed
from gpu_lorentz.execution.launching import advance
from gpu_lorentz.execution.workers import advance_blocks
from gpu_lorentz.measures.histograms.histograms import Distribution
from gpu_lorentz.native.layout import TYPES, EventKind, Goal, Phase
from gpu_lorentz.plan.plan import plan_for
from gpu_lorentz.state.batch import Batch
from gpu_lorentz.state.block import Block
from tests.support.setups import config

FLIGHT_ENDS = (EventKind.COLLISION, EventKind.REBOUND, EventKind.EXIT)


def run_of(config):
    (run,) = plan_for(config).runs
    return run


def first_step_of(run):
    return dataclasses.replace(run, config=changed(run.config, {"run.time": run.step}))


def final_state(backend, run, first=0, size=None):
    (block,) = advance_blocks(backend, [Block(run, first, size or run.replicas)], np.inf)
    return block.state


def bits_of(state):
    return [array.tobytes() for array in state]


def placed(backend, run, movers, replicas=1, log_capacity=0):
    """A batch whose replicas begin with these (x, y, vx, vy), and with their discs at rest."""
    batch = Batch([Block(run, 0, replicas)], log_capacity)
    batch.replicas["phase"] = Phase.BETWEEN_STEPS
    batch.replicas["count"] = batch.replicas["serials"] = len(movers)
    batch.replicas["next_emission"] = 1e300
    for slot, (x, y, vx, vy) in enumerate(movers):
        site, geometry = 0, run.geometry
        if backend.family == "kernel":  # which counts from a disc
            column = min(int(x // geometry.pitch), geometry.columns - 1)
            site = 2 * geometry.rows * column + column % 2
            x, y = (x, y) - geometry.centres[geometry.rows * column]
        batch.particles[:, slot] = (x, y, vx, vy, 0, site, Goal.WAYPOINT, 0, slot)
    return batch


def events_from(backend, run, movers, most=20_000):
    """The collisions, rebounds and exits of one replica, in order."""
    batch = placed(backend, run, movers, log_capacity=most)
    advance(backend, batch)
    log = batch.logs[0, : batch.replicas["logged"][0]]
    log = log[np.isin(log["kind"], FLIGHT_ENDS)]
    return log[np.argsort(log["time"], kind="stable")]


def places_of(run, particles):
    """Where the kernel's flights end, as x + iy."""
    geometry = run.geometry
    column, half_spacings = np.divmod(particles["site"], 2 * geometry.rows)
    x = geometry.column_x[0] + column * geometry.pitch + particles["x"]
    return x + 1j * (half_spacings * geometry.spacing / 2 + particles["y"])


def total_energies(run, state):
    """Of each replica of the kernel, potential included, where the ends are not periodic."""
    particles = state.particles.astype(TYPES["double"].particle)
    masses = np.array(run.config.gas.masses)[particles["species"]]
    each = masses * (particles["vx"] ** 2 + particles["vy"] ** 2) / 2
    each -= run.config.field.electric * places_of(run, particles).real
    owners = np.repeat(np.arange(len(state.replicas)), state.replicas["count"])
    discs = state.discs.astype(TYPES["double"].disc)
    spinning = (discs["eta"] * discs["spin"] ** 2).sum(axis=1) / 2
    return np.bincount(owners, each, len(state.replicas)) + spinning


def sums_of(run, state):
    """The tallies of the measured time, over all replicas."""
    frames = run.tallies.measured_frames(state.tallies)
    return run.tallies.split_frames(frames.sum(axis=(0, 1)))


def declared_variables():
    """The names of all observables that an open channel can have without `measure.tracers`."""
    settings = config(
        measure__distributions=get_args(Distribution),
        measure__entropy_window=1,
        measure__map=[1, 1],
    )
    run = run_of(settings)
    return {one.name for measurement in run.measurements for one in measurement.observables_of(run)}
