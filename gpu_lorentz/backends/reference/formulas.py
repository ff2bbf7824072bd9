"""A user's formulas, worked out for each particle or disc with NumPy's own functions."""

import math
from typing import Any

import numpy as np
from numba import njit

from ...native.layout import Operation
from .channel import Channel, cell_of, edge_start, frame_start, measured_steps, slab_of, velocity_of
from .flight import kinetic_energy
from .lattice import discs_of, radius_of

_LARGEST_VALUE = 1e100
_LARGEST_ANGLE = 1e15


@njit(error_model="numpy")
def _apply(operation: int, a: float, number: float) -> float:
    angle = a if abs(a) < _LARGEST_ANGLE else math.nan
    values = -a, abs(a), np.sqrt(a), np.exp(a), np.log(a), np.sin(angle), np.cos(angle), a**number
    return values[operation - Operation.NEGATE.value]


@njit(error_model="numpy")
def _combine(operation: int, a: float, b: float) -> float:
    values = a + b, a - b, a * b, a / b, a**b, np.minimum(a, b), np.maximum(a, b)
    truths = 1.0 * (a < b), 1.0 * (a <= b), 1.0 * (a == b), 1.0 * (a != b)
    return (values + truths)[operation - Operation.ADD.value]


@njit
def evaluate(point: Any, place: int, arguments: Any) -> tuple[float, int]:
    """The value of the formula that begins at this place of the operations, and the next one's."""
    stack = [0.0]
    while point.operations[place] != Operation.END.value:
        operation = point.operations[place]
        if operation < Operation.NUMBER.value:
            stack.append(arguments[operation])
        elif operation == Operation.NUMBER.value:
            stack.append(point.numbers[place])
        elif operation < Operation.ADD.value:
            stack.append(_apply(operation, stack.pop(), point.numbers[place]))
        elif operation < Operation.WHERE.value:
            second = stack.pop()
            stack.append(_combine(operation, stack.pop(), second))
        elif operation == Operation.WHERE.value:
            condition, then, otherwise = stack.pop(), stack.pop(), stack.pop()
            stack.append(then if condition != 0 else otherwise)
        else:
            stack[-1], stack[-2] = stack[-2], stack[-1]
        place += 1
    return stack.pop(), place + 1


@njit
def _add(channel: Channel, at: int, row: int, formulas: int, place: int, arguments: Any) -> None:
    at += row * (1 + formulas)
    channel.tallies[at] += 1
    for formula in range(formulas):
        value, place = evaluate(channel.point, place, arguments)
        channel.tallies[at + 1 + formula] += value if abs(value) < _LARGEST_VALUE else math.inf


@njit
def _add_state(channel: Channel, frame: int, fills_map: bool) -> None:
    point = channel.point
    formulas = point.particle_formulas
    for particle in channel.particles[: channel.replica["count"] * (formulas > 0)]:
        mass, species = point.mass[particle.species], particle.species
        energy = kinetic_energy(mass, velocity_of(particle))
        own = particle.x, particle.y, particle.vx, particle.vy, energy, mass, float(species)
        row = species * point.slabs + slab_of(point, particle)
        _add(channel, frame + point.at.particle_formulas, row, formulas, 0, own)
        if fills_map:
            _add(channel, point.at.formula_map, cell_of(point, particle), formulas, 0, own)
    formulas, first = point.disc_formulas, point.first_disc_operation
    for index in range(discs_of(point) * (formulas > 0)):
        disc = channel.discs[index]
        own = disc.spin if disc.eta > 0 else 0.0, disc.eta, 0.0, 0.0, 0.0, 0.0, 0.0
        if radius_of(point, channel.radii, index) > 0:
            _add(channel, frame + point.at.disc_formulas, index // point.rows, formulas, first, own)


@njit
def measure_formulas(channel: Channel) -> None:
    """Adds the state to the frame of the step that has just ended, and to any edge here."""
    steps = measured_steps(channel)
    if steps > 0:
        _add_state(channel, frame_start(channel, steps - 1), channel.point.map_cells[0] > 0)
    edge = edge_start(channel)
    if edge >= 0:
        _add_state(channel, edge, False)
