"""Which launch shapes are worth timing for a batch, and which to use until they are timed."""

from collections.abc import Iterator

from ...plan.run import Run
from .shapes import (
    LANES,
    MOST_WARPS,
    PLAIN,
    SHARED,
    TEAM_SHARED,
    TEAM_WARPS,
    WARP,
    Demand,
    Gpu,
    Grid,
    Shape,
    grid_for,
)

# A round keeps the events of about a fifth of the particles, and takes two threads for each.
_SLOTS_PER_THREAD = 2.5
# With more replicas than this on a multiprocessor, a thread to each is likely faster than teams.
_MOST_TEAMS = 256


def _spread_out(demand: Demand, gpu: Gpu) -> Iterator[Grid]:
    """Shapes that hold all replicas at once, with as much in shared memory as then fits."""
    for lanes in LANES:
        grids = (grid_for(Shape(lanes, MOST_WARPS, kind), demand, gpu) for kind in SHARED)
        if grid := next((grid for grid in grids if grid and grid.rounds == 1), None):
            yield grid
            if grid.shape.warps == 1:
                return


def _in_rounds(demand: Demand, gpu: Gpu) -> Iterator[Grid]:
    """Shapes with full warps. Fewer warps at a time leave each more shared memory or cache."""
    queue, top = SHARED[:2]
    caps = [(MOST_WARPS, queue), (MOST_WARPS, top), (4, top), (MOST_WARPS, ("top",))]
    for warps, kind in caps + [(warps, ()) for warps in (MOST_WARPS, 8, 4, 2)]:
        if grid := grid_for(Shape(WARP, warps, kind), demand, gpu):
            yield grid


def _of_threads(demand: Demand, gpu: Gpu) -> list[Grid]:
    spread = list(_spread_out(demand, gpu))
    # Sparse shapes give a warp or two to each of a multiprocessor's four schedulers.
    sparse = [grid for grid in spread if grid.shape.warps <= 8]
    if demand.replicas <= WARP * gpu.multiprocessors:
        bare = (grid_for(grid.shape._replace(shared=()), demand, gpu) for grid in sparse[:1])
        return [*sparse, *spread, *filter(None, bare)]
    full = list(_in_rounds(demand, gpu))
    busy = [grid for grid in full if grid.shape.warps >= 4]
    return [*sparse, *busy, *spread, *full]


def _useful_warps(slots: int) -> int:
    """The size of the largest team that a replica with so many particles keeps at work."""
    return max(n for n in TEAM_WARPS if n == 1 or WARP * n * _SLOTS_PER_THREAD <= slots)


def useful_threads(run: Run) -> int:
    """How many of a GPU's threads one of the run's replicas keeps at work."""
    return 1 if run.variant.tracers else WARP * _useful_warps(run.usual_slots)


def _of_teams(demand: Demand, gpu: Gpu) -> list[Grid]:
    """Teams of the useful size first. Those one size larger may pay if all fit at once."""
    useful = _useful_warps(demand.usual_slots)
    grids = []
    for warps in TEAM_WARPS[: TEAM_WARPS.index(useful) + 2]:
        fitted = (grid_for(Shape.of_team(warps, kind), demand, gpu) for kind in TEAM_SHARED)
        grids += [grid for grid in fitted if grid and (warps <= useful or grid.rounds == 1)][:2]
    return sorted(grids, key=lambda grid: (abs(grid.shape.warps - useful), grid.rounds))


def candidates(demand: Demand, gpu: Gpu) -> list[Grid]:
    """The shapes that are worth timing. The first is the best guess, and the plain one is there."""
    teams, threads = _of_teams(demand, gpu), _of_threads(demand, gpu)
    is_large = demand.replicas > _MOST_TEAMS * gpu.multiprocessors
    grids = threads + teams if is_large else teams + threads
    return list(dict.fromkeys(filter(None, [*grids, grid_for(PLAIN, demand, gpu)])))
