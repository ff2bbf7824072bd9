"""What a replica did, worked out from its event log alone, with none of the product's sums."""

import numpy as np

import gpu_lorentz

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(24)


class Replay:
    """Places and velocities are complex numbers. `config` is that of the run, resolved."""

    def __init__(self, source, config, replica, run=0):
        events = gpu_lorentz.trajectory(source, replica, time=config.run.time, run=run)
        self.config, self.step = config, config.run.step
        self.steps = round(config.run.time / self.step)
        self.length = config.channel.discs / 2 * config.channel.spacing * np.sqrt(3) / 2
        self.height = 2 * config.channel.spacing
        self.centres = events["centre_x"].values + 1j * events["centre_y"].values
        self.etas = events["eta"].values
        for name in ("time", "kind", "serial", "species", "disc", "spin"):
            setattr(self, name, events[name].values)
        self.place = events["x"].values + 1j * events["y"].values
        self.velocity = events["vx"].values + 1j * events["vy"].values
        self.mass = np.array(config.gas.masses)[self.species]
        # A flight begins at each event of a particle but its exit, and lasts until its next one.
        self.flights = np.flatnonzero((self.serial >= 0) & (self.kind != "exit"))
        self.ends = np.full(len(self.time), np.inf)
        for serial in np.unique(self.serial[self.flights]):
            own = np.flatnonzero(self.serial == serial)
            self.ends[own[:-1]] = self.time[own[1:]]

    def fly(self, rows, time):
        """The place, velocity and energy at `time`, on the flights that begin in these rows."""
        mass, start, elapsed = self.mass[rows], self.velocity[rows], time - self.time[rows]
        push, turning = self.config.field.electric / mass, self.config.field.magnetic / mass
        if self.config.field.magnetic:
            drift = push / (1j * turning)
            velocity = drift + (start - drift) * np.exp(-1j * turning * elapsed)
            shift = drift * elapsed + 1j * (velocity - start) / turning
        else:
            velocity, shift = start + push * elapsed, (start + push * elapsed / 2) * elapsed
        return self.place[rows] + shift, velocity, mass * np.abs(velocity) ** 2 / 2

    def in_flight(self, time):
        rows = self.flights
        return rows[(self.time[rows] <= time + 1e-12) & (self.ends[rows] > time + 1e-12)]

    def spins(self, time):
        spins = np.zeros(len(self.etas))
        past = (self.disc >= 0) & (self.time <= time + 1e-12)
        spins[self.disc[past]] = self.spin[past]  # the last assignment stands
        return spins

    def _nearest_image(self, apart):
        y = (apart.imag + self.height / 2) % self.height - self.height / 2
        if self.config.left.kind != "periodic":
            return apart.real + 1j * y
        return (apart.real + self.length / 2) % self.length - self.length / 2 + 1j * y

    def are_pinned(self, rows):
        """For orbits smaller than the channel's height."""
        field = self.config.field
        if field.electric or not field.magnetic:
            return np.zeros(len(rows), bool)
        arm = -1j * self.velocity[rows] * self.mass[rows] / field.magnetic
        middle, radius = self.place[rows] + arm, np.abs(arm)
        distances = np.abs(self._nearest_image(middle[:, np.newaxis] - self.centres))
        is_clear = (np.abs(distances - radius[:, np.newaxis]) > 1).all(axis=1)
        return is_clear & (radius < middle.real) & (middle.real < self.length - radius)

    def of_step(self, step, kind):
        start = step * self.step
        return np.flatnonzero(
            (self.kind == kind) & (start < self.time) & (self.time <= start + self.step)
        )

    def _handed_to_disc(self, row):
        """The energy, and the way from the contact to the disc's centre."""
        disc = self.disc[row]
        before = self.spin[:row][self.disc[:row] == disc][-1]
        taken = self.etas[disc] * (self.spin[row] ** 2 - before**2) / 2
        return taken, self._nearest_image(self.centres[disc] - self.place[row])

    def carried(self, step, phase=lambda x: 1.0):
        """By species, then particles or energy: ∫ current · phase(x) over one step, as x + iy."""
        low, high = step * self.step, (step + 1) * self.step
        rows = self.flights[(self.time[self.flights] < high) & (self.ends[self.flights] > low)]
        first, last = np.maximum(self.time[rows], low), np.minimum(self.ends[rows], high)
        shares, weights = (_NODES[:, np.newaxis] + 1) / 2, _WEIGHTS[:, np.newaxis] / 2
        place, velocity, energy = self.fly(rows, first + shares * (last - first))
        moved = weights * (last - first) * velocity * phase(place.real)
        carried = np.zeros((len(self.config.gas.masses), 2), complex)
        np.add.at(carried[:, 0], self.species[rows], moved.sum(axis=0))
        np.add.at(carried[:, 1], self.species[rows], (moved * energy).sum(axis=0))
        # What a disc takes up goes on from the contact to its centre.
        for row in self.of_step(step, "collision"):
            taken, inward = self._handed_to_disc(row)
            along = np.sum(weights * phase(self.place[row].real + shares * inward.real))
            carried[self.species[row], 1] += taken * inward * along
        return carried

    def carried_within(self, step, low, high):
        """The real part of `carried`, for the stretch from x = low to high alone."""
        start, end = step * self.step, (step + 1) * self.step
        rows = self.flights[(self.time[self.flights] < end) & (self.ends[self.flights] > start)]
        first, _, energy = self.fly(rows, np.maximum(self.time[rows], start))
        last = self.fly(rows, np.minimum(self.ends[rows], end))[0]
        carried = np.zeros((len(self.config.gas.masses), 2))
        for lap in self.length * np.arange(-1, 2):
            ends = np.clip([first.real, last.real], low + lap, high + lap)
            midway = energy + self.config.field.electric * (ends.mean(axis=0) - first.real)
            moved = ends[1] - ends[0]
            np.add.at(carried, self.species[rows], np.transpose([moved, moved * midway]))
            for row in self.of_step(step, "collision"):
                taken, inward = self._handed_to_disc(row)
                way = np.clip(np.cumsum([self.place[row].real, inward.real]), low + lap, high + lap)
                carried[self.species[row], 1] += taken * (way[1] - way[0])
        return carried

    def inflows(self, step):
        """By species, by wall, and by particles or energy."""
        inflows = np.zeros((len(self.config.gas.masses), 2, 2))
        for kind, number in (("exit", -1), ("entry", 1), ("rebound", 0)):
            for row in self.of_step(step, kind):
                energy = self.mass[row] * abs(self.velocity[row]) ** 2 / 2 * (number or 1)
                if kind == "rebound":
                    before = np.flatnonzero(self.serial[:row] == self.serial[row])[-1]
                    energy -= self.fly(before, self.time[row])[2]
                side = int(self.place[row].real > self.length / 2)
                inflows[self.species[row], side] += number, energy
        return inflows
