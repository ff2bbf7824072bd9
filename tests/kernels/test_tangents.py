"""The tangent dynamics, against finite differences of the motion at 60 digits."""

import numpy as np
import pytest

from gpu_lorentz.analysis.trajectory import record_events
from gpu_lorentz.backends.compiler import FLAGS
from gpu_lorentz.backends.cpu import CpuBackend
from gpu_lorentz.execution.workers import advance_blocks
from gpu_lorentz.measures.chaos.tangents import TangentSpace, first_vectors
from gpu_lorentz.native.layout import EventKind
from gpu_lorentz.native.source import VARIANTS
from gpu_lorentz.state.batch import Batch
from gpu_lorentz.state.block import Block
from tests.support.setups import MIRROR, PERIODIC, closed
from tests.support.slow_flight import mp
from tests.support.states import bits_of, final_state, run_of
from tests.support.variants import in_tiers

TEMPERATURE = 2.0
MIXED = {"gas__masses": [1, 3], "particles": [1, 1], "channel__radius": [1, 0.8, 0.9, 0.95]}
CASES = {
    "ring": (PERIODIC, {}),
    "mirrors": (MIRROR, {"channel__eta": [0.3, 0, 5, 1]}),
    "magnetic": (PERIODIC, {"field__magnetic": 0.8} | MIXED),
    "electric": (MIRROR, {"field__electric": -0.7} | MIXED),
    "both fields": (MIRROR, {"field__electric": 0.5, "field__magnetic": -1.3} | MIXED),
}


def case_of(name, time=2.0, **more):
    wall, own = CASES[name]
    schedule = {"time": time, "run__step": 2.0, "run__warmup": 0, "replicas": 4}
    settings = {"particles": 2, "discs": 4, "channel__eta": 0.7, "measure__exponents": "all"}
    return run_of(closed(wall, temperature=TEMPERATURE, **settings | schedule | own | more))


class Motion:
    """Takes only the order of the events, and first guesses of their times, from the log."""

    def __init__(self, run, log):
        self.run, self.geometry = run, run.geometry
        self.present = log[log["kind"] == EventKind.PRESENT]
        self.spins = log[log["kind"] == EventKind.SPINNING]
        self.contacts = log[np.isin(log["kind"], (EventKind.COLLISION, EventKind.REBOUND))]
        self.masses = np.array(run.config.gas.masses)[self.present["species"]]
        self.radii, self.etas = (one[0] for one in run.discs_in(range(1)))

    def start(self):
        spins = self.spins["spin"][np.argsort(self.spins["disc"])]
        moving = np.array(self.present[["x", "y", "vx", "vy"]].tolist())
        return [mp.mpf(value) for value in (*moving.ravel(), *spins)]

    def units(self):
        """Of the rows. That of a disc that does not spin does not matter."""
        speeds = [[1, 1, *[np.sqrt(TEMPERATURE / mass)] * 2] for mass in self.masses]
        return np.array([*np.ravel(speeds), *np.sqrt(TEMPERATURE / (self.etas + (self.etas == 0)))])

    def fly(self, place, velocity, mass, time):
        field = self.run.config.field
        push, turning = mp.mpf(field.electric) / mass, mp.mpf(field.magnetic) / mass
        if not turning:
            return place + (velocity + push * time / 2) * time, velocity + push * time
        drift = push / (1j * turning)
        later = drift + (velocity - drift) * mp.expj(-turning * time)
        return place + drift * time + 1j * (later - velocity) / turning, later

    def centre_near(self, place, disc):
        centre = complex(*self.geometry.centres[disc])
        apart, length, height = complex(place) - centre, self.geometry.length, self.geometry.height
        laps = self.geometry.is_periodic * round(apart.real / length), round(apart.imag / height)
        return mp.mpc(centre) + mp.mpc(laps[0] * length, laps[1] * height)

    def touch(self, event, place, velocity, mass, since, spins):
        def at(time):
            return self.fly(place, velocity, mass, time - since)

        guess, disc = mp.mpf(event["time"]), event["disc"]
        if disc < 0:
            wall = self.geometry.length * (event["x"] > self.geometry.length / 2)
            time = mp.findroot(lambda t: at(t)[0].real - wall, (guess, guess + 1e-9))
            return at(time)[0], -at(time)[1].conjugate(), time
        centre, radius, eta = (
            self.centre_near(at(guess)[0], disc),
            self.radii[disc],
            self.etas[disc],
        )
        time = mp.findroot(lambda t: abs(at(t)[0] - centre) - radius, (guess, guess + 1e-9))
        normal = (at(time)[0] - centre) / radius
        local = at(time)[1] / normal
        kick = 2 * (local.imag - spins[disc]) / (mp.mpf(mass) + eta)
        spins[disc] += mass * kick * (eta > 0)
        return at(time)[0], mp.mpc(-local.real, local.imag - eta * kick) * normal, time

    def end_from(self, start):
        count = len(self.masses)
        rows, spins = [start[4 * n : 4 * n + 4] for n in range(count)], list(start[4 * count :])
        states = [(mp.mpc(*row[:2]), mp.mpc(*row[2:]), 0) for row in rows]
        for event in self.contacts:
            place, velocity, since = states[n := event["serial"]]
            states[n] = self.touch(event, place, velocity, self.masses[n], since, spins)
        ends = [
            self.fly(place, velocity, mass, self.run.step - since)
            for (place, velocity, since), mass in zip(states, self.masses, strict=True)
        ]
        return [part for end in ends for one in end for part in (one.real, one.imag)] + spins

    def jacobian(self):
        start, nudge = self.start(), mp.mpf(10) ** -25
        end = self.end_from(start)
        moved = (
            self.end_from([*start[:n], x + nudge, *start[n + 1 :]]) for n, x in enumerate(start)
        )
        columns = [[(a - b) / nudge for a, b in zip(one, end, strict=True)] for one in moved]
        return np.array(columns, float).T * self.units() / self.units()[:, np.newaxis]


def as_matrix(run, blocks):
    return np.hstack(list(blocks))[:, : TangentSpace.of(run.config).vectors]


def orthonormal(matrix):
    basis, triangle = np.linalg.qr(matrix)
    return basis * np.sign(np.diag(triangle)), np.log(np.abs(np.diag(triangle)))


@pytest.mark.parametrize("family", ["cpu", "reference"])
@pytest.mark.parametrize("name", in_tiers(CASES, ["ring", "mirrors"]))
def test_the_tangent_map_is_the_derivative_of_the_motion(name, family, request):
    run, backend, kinds = case_of(name), request.getfixturevalue(family), []
    tallies = final_state(backend, run).tallies
    first, _ = orthonormal(as_matrix(run, first_vectors(run.config, run.plan_version)))
    for replica in range(run.replicas):
        motion = Motion(run, record_events(backend, run, replica, range(1)))
        basis, growth = orthonormal(motion.jacobian() @ first)
        ours = as_matrix(run, run.tallies.view(tallies, "tangents")[replica])
        np.testing.assert_allclose(ours, basis, atol=1e-6)
        booked = run.tallies.view(tallies, "growth")[replica].sum(axis=0)
        np.testing.assert_allclose(booked, [*growth, 1], atol=1e-6)
        kinds += motion.contacts["kind"].tolist()
    assert kinds.count(EventKind.COLLISION) > 15
    assert (EventKind.REBOUND in kinds) == (CASES[name][0] == MIRROR)


@pytest.mark.parametrize("name", in_tiers(["mirrors", "both fields"], ["mirrors"]))
def test_growth_is_booked_as_in_the_reference(cpu, reference, name):
    run = case_of(name, 3.0, run__step=0.25, run__warmup=0.5)
    ours, theirs = (final_state(backend, run).tallies for backend in (cpu, reference))
    np.testing.assert_allclose(*(run.tallies.view(t, "growth") for t in (ours, theirs)), atol=1e-5)


def in_a_box():
    """Between four mirrors and with tracers: the compile-time choices that the cases lack."""
    box = {"sides": MIRROR, "channel__radius": 0.9, "measure__tracers": True}
    return case_of("mirrors", 3.0, run__step=0.25, run__warmup=0.5, **box)


@pytest.mark.thorough
def test_so_it_is_in_a_box(cpu, reference):
    run = in_a_box()
    ours, theirs = (final_state(backend, run).tallies for backend in (cpu, reference))
    assert np.abs(run.tallies.view(ours, "growth")[..., :-1]).max() > 1
    np.testing.assert_allclose(*(run.tallies.view(t, "growth") for t in (ours, theirs)), atol=1e-5)


def test_tangents_are_tested_with_every_other_choice():
    def choices(variants):
        return {choice for one in variants for choice in one._asdict().items()}

    possible = [one._replace(tangents=True) for one in VARIANTS if one.precision == "double"]
    assert choices(run.variant for run in (*map(case_of, CASES), in_a_box())) == choices(possible)


def test_long_steps_lose_no_contracting_direction(cpu):
    """A step stretches by 10^40 and more, so the vectors must be renormalised on the way."""
    run = case_of("ring", 200.0, run__step=50.0)
    growth = run.tallies.view(final_state(cpu, run).tallies, "growth").sum(axis=1)[:, :-1]
    assert (growth[:, 0] > 200).all()
    np.testing.assert_allclose(growth.sum(axis=1), 0, atol=1e-4)


@pytest.mark.thorough
@pytest.mark.parametrize("name", ["ring", "both fields"])
def test_tangent_vectors_change_no_event(cpu, name):
    followed, plain = (case_of(name, 40.0, measure__exponents=count) for count in (3, None))
    assert bits_of(final_state(cpu, followed))[:3] == bits_of(final_state(cpu, plain))[:3]


@pytest.mark.thorough
def test_their_bits_depend_on_neither_lanes_nor_launches(cpu):
    run = case_of("ring", 40.0)
    expected = bits_of(final_state(cpu, run))
    for lanes in (2, 8):
        other = CpuBackend(flags=(*FLAGS, f"-DLORENTZ_LANES={lanes}"))
        assert bits_of(final_state(other, run)) == expected
    batch = Batch([Block(run, 0, run.replicas)])
    with cpu.hold(batch) as launch:
        for budget in (1, 2, 3, 5):
            launch(budget)
    assert bits_of(advance_blocks(cpu, batch.to_blocks(), np.inf)[0].state) == expected
