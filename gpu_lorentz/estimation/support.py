"""How many replicas each estimate rests on, and what is done where those are few.

An error comes from the spread between replicas. If only two or three have seen what an entry is
about, they can agree by chance, and the error is then too small by any factor.
"""

from collections.abc import Iterator

import numpy as np

from ..estimation.estimate import Estimate
from ..model.setup import Setup
from .jackknife import Sums
from .labelled import Labelled
from .observable import Basis, IfThin, Observable, RunFormula, is_mixture, shared
from .significance import FEWEST_REPLICAS

# Every histogram ends in bins that few replicas reach. They are its far tail as long as they hold
# less than this share of its samples.
_FAR_TAIL = 0.01

_Noted = dict[str, tuple[tuple[str, ...], np.ndarray]]  # by variable: its dimensions, some entries


def _gas(sums: Sums, run: Setup) -> np.ndarray:
    return sums("gas")[..., 0]


@shared
def _in_slabs(sums: Sums, run: Setup) -> np.ndarray:
    gas = _gas(sums, run)
    return gas.sum(axis=-2) if is_mixture(run) else gas[..., 0, :]


def _particles(sums: Sums, run: Setup) -> np.ndarray:
    return np.einsum("...x->...", _in_slabs(sums, run))


def _spinning(sums: Sums, run: Setup) -> np.ndarray:
    return sums("spinning") if run.geometry.has_random_radii else sums("samples")[..., np.newaxis]


# What any variable rests on, by those of its dimensions that divide up the particles or the discs.
_SEEN: dict[tuple[str, ...], RunFormula] = {
    (): _particles,
    ("x",): _in_slabs,
    ("species",): lambda sums, run: np.einsum("...sx->...s", _gas(sums, run)),
    ("species", "x"): _gas,
    ("disc_x",): _spinning,
}
_DIVIDING = {dim for dims in _SEEN for dim in dims}


def effective_replicas(amounts: np.ndarray) -> np.ndarray:
    """Kish's (Σw)²/Σw² over the first axis. That is k, if k rows hold equal amounts w."""
    total, squares = amounts.sum(axis=0), np.einsum("r...,r...->...", amounts, amounts)
    return total**2 / np.where(squares == 0, 1, squares)


def _where(is_thin: np.ndarray, dims: tuple[str, ...], coordinates: dict[str, Labelled]) -> str:
    """How many entries are meant, and the range of each coordinate that narrows them down."""
    if is_thin.all():
        return ""
    words = [f"{np.count_nonzero(is_thin):,} of {is_thin.size:,} entries"]
    for dim, places, size in zip(dims, np.nonzero(is_thin), is_thin.shape, strict=True):
        if np.ptp(places) < size - 1:
            ends = coordinates[dim].values[[places.min(), places.max()]].tolist()
            texts = (end if isinstance(end, str) else f"{end:.4g}" for end in ends)
            words.append(f"{dim} = {' to '.join(dict.fromkeys(texts))}")
    return f" ({', '.join(words)})"


def listed(noted: _Noted, coordinates: dict[str, Labelled]) -> str:
    names: dict[str, list[str]] = {}
    for name, (dims, is_thin) in noted.items():
        if is_thin.any():
            names.setdefault(_where(is_thin, dims, coordinates), []).append(name)
    return "; ".join(", ".join(own) + where for where, own in names.items())


class Support:
    """Judges the estimates of one run by its tallies, and keeps what it finds for the warnings.

    The rows of the tallies may be groups of replicas. Those then count, as they do in the errors.
    """

    def __init__(self, run: Setup, tallies: dict[str, np.ndarray]) -> None:
        self._run, self._whole = run, Sums(tallies.__getitem__)
        self._frames = self._whole
        # A run of under 8 replicas has a warning of its own. One of a few more has none, though
        # its replicas never weigh quite the same.
        measuring = np.count_nonzero(tallies["samples"])
        self.fewest = min(FEWEST_REPLICAS, measuring / 2) if measuring >= FEWEST_REPLICAS else 0
        self._known: dict[tuple[Sums, RunFormula], np.ndarray] = {}
        self._weak: _Noted = {}
        self.withheld: _Noted = {}

    def add_frames(self, frames: dict[str, np.ndarray]) -> None:
        """Takes the tallies by frame, on which the variables along `time` rest."""
        self._frames = Sums(frames.__getitem__)

    def _is_thin(self, amounts: RunFormula, sums: Sums) -> np.ndarray:
        if (sums, amounts) not in self._known:
            with np.errstate(all="ignore"):
                replicas = effective_replicas(amounts(sums, self._run))
            self._known[sums, amounts] = np.asarray(replicas < self.fewest)
        return self._known[sums, amounts]

    def _beyond_far_tails(self, basis: Basis, is_thin: np.ndarray) -> np.ndarray:
        counts = basis.amounts(self._whole, self._run).sum(axis=0)
        thin, whole = (one.sum(axis=-1, keepdims=True) for one in (counts * is_thin, counts))
        return is_thin & (counts > 0) & (thin > _FAR_TAIL * whole)

    def withholding(self, observable: Observable) -> Observable:
        """The observable with NaN for what `judged` withholds, in every use of its formula."""
        basis, formula = observable.basis, observable.formula
        if not (basis and basis.if_thin is IfThin.WITHHOLD):
            return observable
        is_thin = self._is_thin(basis.amounts, self._whole)
        return observable._replace(formula=lambda *own: np.where(is_thin, np.nan, formula(*own)))

    def judged(
        self, name: str, estimate: Estimate, dims: tuple[str, ...], basis: Basis | None = None
    ) -> Estimate:
        """The estimate as it may be shown. Notes its entries that rest on few replicas."""
        sums = self._frames if "time" in dims else self._whole
        seen = (basis and basis.seen) or _SEEN[tuple(dim for dim in dims if dim in _DIVIDING)]
        is_weak, (value, sem) = self._is_thin(seen, sums), estimate
        if not (basis or is_weak.any()):
            return estimate
        is_weak = is_weak[(..., *[np.newaxis] * (len(dims) - is_weak.ndim))]
        if basis and (is_thin := self._is_thin(basis.amounts, sums)).any():
            match basis.if_thin:
                case IfThin.WARN:
                    is_weak = is_weak | is_thin
                case IfThin.WARN_BEYOND_TAILS:
                    is_weak = is_weak | self._beyond_far_tails(basis, is_thin)
                case IfThin.DROP_ERROR:
                    sem = np.where(is_thin, np.nan, sem)
                case IfThin.WITHHOLD:
                    self.withheld[name] = dims, is_thin
                    value, sem = (np.where(is_thin, np.nan, one) for one in estimate)
        if is_weak.any() and (is_weak := is_weak & ~np.isnan(value)).any():
            self._weak[name] = dims, is_weak
        return Estimate(value, sem)

    def excuse(self, dims: tuple[str, ...], entries: np.ndarray) -> None:
        """Leaves out of `warnings` these entries of the variables along `dims`."""
        for name, (own, is_thin) in list(self._weak.items()):
            if own == dims:
                self._weak[name] = dims, is_thin & ~entries

    def warnings(self, coordinates: dict[str, Labelled]) -> Iterator[str]:
        """The warning on all that has been `judged`."""
        # An empty channel has its own warning.
        if (which := listed(self._weak, coordinates)) and self._whole("gas").any():
            is_all = self._is_thin(_particles, self._whole)
            which = "" if is_all else f" of them: {which}"
            yield (
                f"{'All' if is_all else 'Some'} estimates rest on fewer than {FEWEST_REPLICAS} "
                f"replicas, since the others have seen little or nothing{which}. Their errors can "
                "be far too small, or 0 or NaN. Take more run.replicas."
            )
