"""Every variable of `run`, and its error, against a calculation from the event logs."""

import math

import numpy as np
import pytest
from scipy.optimize import brentq

from gpu_lorentz.plan.plan import plan_for
from gpu_lorentz.statistics.dataset import results_of
from tests.support.exact import REPLICAS, assert_holds, config_of, jackknifed
from tests.support.replay import Replay
from tests.support.setups import (
    FREE_AREA_PER_DISC,
    MIRROR,
    assert_within,
    closed,
    config,
    reservoir,
    run,
    thermal,
)
from tests.support.states import declared_variables, final_state

pytestmark = pytest.mark.filterwarnings("ignore::RuntimeWarning")

FRAMES, BINS, MAX_ENERGY, MAX_NUMBER, MAX_ENTROPY = 2, 4, 200.0, 8, 4.0


def binned(values, low, high, bins):
    return np.histogram(values, [-np.inf, *np.linspace(low, high, bins + 1), np.inf])[0]


def snapshot(replay, time):
    rows, masses = replay.in_flight(time), replay.config.gas.masses
    place, velocity, energy = replay.fly(rows, time)
    spins, columns = replay.spins(time), len(replay.etas) // 2
    species = replay.species[rows] == np.arange(len(masses))[:, np.newaxis]
    slabs = place.real % replay.length // 2 == np.arange(columns)[:, np.newaxis]
    speed = math.sqrt(2 * MAX_ENERGY / min(masses))
    spin = math.sqrt(2 * MAX_ENERGY / replay.etas.min())
    # The two halves of each column: each holds one disc's worth of area.
    cells = 2 * (place.real // 2) + (place.imag % replay.height > replay.height / 2)
    in_cell = cells == np.arange(2 * columns).reshape(-1, 2).T[..., np.newaxis]
    return {
        "map": in_cell @ np.array([np.ones(len(rows)), energy, velocity.real, velocity.imag]).T,
        "number": species * 1.0 @ slabs.T,
        "energy": species * energy @ slabs.T,
        "discs": (replay.etas * spins**2).reshape(-1, 2).mean(axis=1),
        "pinned": replay.are_pinned(rows).sum(),
        "vx_counts": np.array([binned(velocity.real[s], -speed, speed, BINS) for s in species]),
        "speed_counts": np.array([binned(abs(velocity[s]), 0, speed, BINS) for s in species]),
        "energy_counts": np.array([binned(energy[s], 0, MAX_ENERGY, BINS) for s in slabs]),
        "spin_counts": binned(spins, -spin, spin, BINS),
        "number_counts": binned([len(rows)], -0.5, MAX_NUMBER + 0.5, MAX_NUMBER + 1),
    }


def heat_of(settings, inflows):
    """By wall."""
    heat = inflows[..., 1].sum(axis=0)
    for side, wall in enumerate(settings.walls):
        if wall.kind == "reservoir":
            mu = wall.temperature * np.log(np.atleast_1d(wall.density) / wall.temperature)
            heat[side] -= mu @ inflows[:, side, 0]
    return heat


def entropy_of(settings, inflows):
    return -heat_of(settings, inflows) @ [1 / (one.temperature or np.inf) for one in settings.walls]


def record_of(replay):
    """By snapshot, the first being that at time 0; and by step."""
    snapshots = [snapshot(replay, n * replay.step) for n in range(replay.steps + 1)]
    record = {name: np.array([one[name] for one in snapshots]) for name in snapshots[0]}
    steps = range(replay.steps)
    record["carried"] = np.array([replay.carried(n) for n in steps])
    record["collisions"] = np.array([len(replay.of_step(n, "collision")) for n in steps])
    record["inflows"] = np.array([replay.inflows(n) for n in steps])
    record["entropy"] = np.array([entropy_of(replay.config, one) for one in record["inflows"]])
    return record


def steady_entropy(settings, particle_currents, energy_current, length):
    """The baths' sum, with the currents that a steady state has at the two walls."""
    if settings.left.kind != "reservoir":
        return 0.0
    work, gained = settings.field.electric * length * particle_currents.sum(), 0.0
    for sign, wall in zip((-1, 1), settings.walls, strict=True):
        potentials = np.log(np.array(wall.density) / wall.temperature)
        at_wall = energy_current + sign * work / 2
        gained += sign * (at_wall / wall.temperature - potentials @ particle_currents)
    return gained


def profiles(settings, records, snapshot_weights, steps):
    length, step = settings.channel.discs, settings.run.step

    def mean(name):
        return np.average(np.mean([r[name] for r in records], axis=0), 0, snapshot_weights)

    def rate(name):
        return np.mean([r[name][steps] for r in records], axis=(0, 1)) / step

    number, energy, currents = mean("number"), mean("energy"), rate("carried") / length
    found, inflows = {}, rate("inflows")
    for prefix, pool in (("species_", lambda a: a), ("", lambda a: a.sum(axis=0))):
        density, temperature = pool(number) / (2 * FREE_AREA_PER_DISC), pool(energy) / pool(number)
        own = {
            "density": density,
            "temperature": temperature,
            "mu_over_t": np.log(density / temperature),
            "particles": pool(number).sum(axis=-1),
            "particle_current": pool(currents[:, 0]).real,
            "particle_current_y": pool(currents[:, 0]).imag,
            "energy_current": pool(currents[:, 1]).real,
            "energy_current_y": pool(currents[:, 1]).imag,
            "particle_inflow": pool(inflows[..., 0]),
            "energy_inflow": pool(inflows[..., 1]),
        }
        found |= {prefix + name: value for name, value in own.items()}
    steady = steady_entropy(settings, currents[:, 0].real, found["energy_current"], length)
    heat = heat_of(settings, inflows)
    power = heat.sum() - inflows[..., 1].sum()
    return found | {
        "heat_inflow": heat,
        "power": power,
        "net_power": power - settings.field.electric * length * found["particle_current"],
        "disc_temperature": mean("discs"),
        "pinned_share": mean("pinned") / number.sum(),
        "collision_rate": rate("collisions") / number.sum(),
        "entropy_production": rate("entropy"),
        "entropy_production_steady": steady,
    }


def profiles_and_series(settings, records):
    steps = len(records[0]["collisions"])
    found = profiles(settings, records, [0] + [1] * steps, slice(None))
    frames, each = [], steps // FRAMES
    for first in range(0, steps, each):
        trapezoid = np.zeros(steps + 1)
        trapezoid[first : first + each + 1] = [0.5, *[1] * (each - 1), 0.5]
        frames.append(profiles(settings, records, trapezoid, slice(first, first + each)))
    return found | {f"{name}_series": np.array([f[name] for f in frames]) for name in found}


def likeliest_temperature(counts, width):
    """Where the slope of the log-likelihood of Boltzmann's law vanishes, overflow included."""
    lows = width * np.arange(len(counts))

    def slope(beta):
        return counts[:-1].sum() * width / math.expm1(beta * width) - counts @ lows

    return 1 / brentq(slope, 1e-5, 1, xtol=1e-15)


def distributions(settings, records):
    def counts(name):
        return np.sum([r[f"{name}_counts"][1:] for r in records], axis=(0, 1))

    speed = math.sqrt(2 * MAX_ENERGY / min(settings.gas.masses))
    spin = math.sqrt(2 * MAX_ENERGY / min(settings.channel.eta))
    each = round(settings.measure.entropy_window / settings.run.step)
    entropies = np.reshape([r["entropy"] for r in records], (-1, each)).sum(axis=1)
    histograms = {
        "species_vx": (counts("vx"), 2 * speed / BINS),
        "species_speed": (counts("speed"), speed / BINS),
        "vx": (counts("vx").sum(axis=0), 2 * speed / BINS),
        "speed": (counts("speed").sum(axis=0), speed / BINS),
        "spin": (counts("spin"), 2 * spin / BINS),
        "energy": (counts("energy"), MAX_ENERGY / BINS),
        "number": (counts("number"), 1),
        "entropy": (binned(entropies, -MAX_ENTROPY, MAX_ENTROPY, BINS), 2 * MAX_ENTROPY / BINS),
    }
    found = {"entropy_mean": entropies.mean(), "entropy_variance": entropies.var()}
    for name, (tally, width) in histograms.items():
        shares = tally / tally.sum(axis=-1, keepdims=True)
        found[f"{name}_distribution"] = shares[..., 1:-1] / width
        found[f"{name}_outside"] = shares[..., [0, -1]]
    found["vx_asymmetry"] = 1 - found["vx_distribution"][::-1] / found["vx_distribution"]
    width = MAX_ENERGY / BINS
    fitted = np.array([likeliest_temperature(row[1:], width) for row in counts("energy")])
    law = -np.diff(np.exp(-width * np.arange(BINS + 1) / fitted[:, np.newaxis])) / width
    return found | {
        "boltzmann_temperature": fitted,
        "boltzmann_residual": found["energy_distribution"] / law - 1,
    }


def maps(records):
    number, energy, along, across = np.mean([r["map"][1:] for r in records], axis=(0, 1)).transpose(
        2, 0, 1
    )
    return {
        "density_map": number / FREE_AREA_PER_DISC,
        "temperature_map": energy / number,
        "particle_current_map": along / FREE_AREA_PER_DISC,
        "particle_current_y_map": across / FREE_AREA_PER_DISC,
    }


def records_of(data):
    return [record_of(Replay(data, config_of(data), n)) for n in range(REPLICAS)]


def test_a_driven_mixture_in_both_fields():
    settings = config(
        reservoir(100, [0.8, 0.4], alpha=30),
        reservoir(200, [0.5, 0.9]),
        discs=4,
        replicas=REPLICAS,
        time=4,
        run__warmup=1,
        run__step=0.125,
        channel__eta=[0.5, 1, 2, 3],
        gas__masses=[1, 3],
        field__electric=-20,
        field__magnetic=6,
        measure__frames=FRAMES,
        measure__distributions=["vx", "speed", "spin", "energy", "number"],
        measure__bins=BINS,
        measure__map=[2, 2],
        measure__max_energy=MAX_ENERGY,
        measure__max_number=MAX_NUMBER,
        measure__entropy_window=0.5,
        measure__max_entropy=MAX_ENTROPY,
    )
    data = run(settings)

    def formulas(records):
        totals = {
            "collisions": REPLICAS * np.mean([r["collisions"].sum() for r in records]),
            "measured_time": 4.0,
        }
        return (
            profiles_and_series(settings, records)
            | distributions(settings, records)
            | maps(records)
            | totals
        )

    expected = jackknifed(formulas, records_of(data))
    expected["collisions_sem"] = expected["collisions_sem"].round()
    # Nothing is pinned in an electric field. The tests below hold these.
    assert_holds(data, expected, may_vanish=("pinned_share", "measured_time_sem"))
    others = {name.removesuffix("_sem") for name in set(data.data_vars) - set(expected)}
    assert others == {"boltzmann_chi2", "efficiency", "efficiency_over_carnot"}
    # test_every_tracer.py has the others.
    assert all("free_path" in n or "residence" in n for n in declared_variables() - set(expected))


def test_the_efficiency_of_a_mixture_in_a_field():
    walls = reservoir(300, [2.0, 1.0]), reservoir(100, [0.3, 0.05])
    sizes = {"discs": 2, "replicas": REPLICAS, "time": 8, "run__step": 0.5}
    data = run(config(*walls, gas__masses=[1, 3], field__electric=20, **sizes))

    def formulas(records):
        found = profiles(config_of(data), records, None, slice(None))
        efficiency = found["net_power"] / found["heat_inflow"].clip(0).sum()
        return {"efficiency": efficiency, "efficiency_over_carnot": efficiency / (1 - 100 / 300)}

    assert_holds(data, jackknifed(formulas, records_of(data)))


def test_the_heat_of_a_thermal_wall():
    sizes = {"discs": 4, "replicas": REPLICAS, "time": 2, "measure__frames": FRAMES}
    data = run(config(thermal(300), reservoir(100, [0.9]), run__step=0.25, **sizes))
    expected = jackknifed(lambda r: profiles_and_series(config_of(data), r), records_of(data))
    assert_holds(data, {n: expected[n] for n in expected if "inflow" in n and "species" not in n})
    assert "power" not in data


def test_pinned_orbits():
    sizes = {"replicas": REPLICAS, "time": 0.5, "run__warmup": 0, "measure__frames": FRAMES}
    data = run(closed(MIRROR, 30, field__magnetic=60, run__step=0.025, **sizes))
    expected = jackknifed(lambda r: profiles_and_series(config_of(data), r), records_of(data))
    assert_holds(data, {name: value for name, value in expected.items() if "pinned" in name})


def test_the_measured_time_of_replicas_that_have_not_all_begun(cpu):
    plan = plan_for(closed(replicas=4, time=2))
    rows = final_state(cpu, plan.runs[0]).tallies
    rows[3] = 0
    expected = {"measured_time": 1.5, "measured_time_sem": np.std([2, 2, 2, 0], ddof=1) / 2}
    assert_holds(results_of(plan, [rows], keeps_replicas=False).averages, expected)


@pytest.mark.thorough
def test_chi2_scatters_about_1_by_its_error():
    seeds = 200
    sizes = {"discs": 2, "replicas": 48, "time": 40, "sweep": {"run.seed": list(range(seeds))}}
    data = run(
        config(reservoir(density=3), measure__distributions=["energy"], run__warmup=0, **sizes)
    )
    chi2, spread = data["boltzmann_chi2"].values.ravel(), data["boltzmann_chi2_sem"].values.mean()
    assert_within(chi2.mean(), spread / math.sqrt(seeds), 1, error_below=0.05)
    fourth = np.mean((chi2 - 1) ** 4)
    error = math.sqrt((fourth - chi2.var() ** 2) / seeds) / (2 * chi2.std())
    assert_within(chi2.std(), error, spread, error_below=0.07)
