"""How wide the parts of a pattern of unlike discs are, which diffusion has to cross."""

import numpy as np

from .config import ModelConfig
from .discs import disc_etas, is_disordered
from .geometry import Geometry

# Numbers are compared this many bits at a time, so that rounding in the transforms hides nothing.
_BITS = 8


def _period(values: np.ndarray) -> int:
    """The shortest period with which `values` repeat along their first axis."""
    periods = (n for n in range(1, len(values) + 1) if len(values) % n == 0)
    return next(n for n in periods if np.array_equal(values, np.roll(values, n, axis=0)))


def _stretch_of_columns(geometry: Geometry, discs: np.ndarray) -> float:
    """Half the period with which the columns' contents repeat; 0 if all hold the same discs."""
    period = _period(np.sort(geometry.by_column(discs), axis=1))
    return geometry.pitch * period / 2 if period > 1 else 0.0


def _matches(grid: np.ndarray, other: np.ndarray) -> np.ndarray:
    """For each cyclic shift, whether it makes two arrangements of the same whole numbers equal."""
    products = np.fft.ifft2(np.fft.fft2(grid) * np.fft.fft2(other).conj()).real
    return np.square(grid).sum() - products < 0.5  # half the sum of the squared differences


def _symmetries(geometry: Geometry, discs: np.ndarray) -> tuple[np.ndarray, bool]:
    """Which shifts, by columns and half spacings, keep a ring's pattern; and if a mirror does."""
    kinds = np.unique(discs, return_inverse=True)[1]
    grid = np.zeros((geometry.columns, 2 * geometry.rows))
    is_period, is_mirror = np.ones(grid.shape, bool), np.ones(len(grid), bool)
    for bit in range(0, int(kinds.max()).bit_length(), _BITS):
        grid[geometry.sites] = 1 + (kinds >> bit) % 2**_BITS
        is_period &= _matches(grid, grid)
        is_mirror &= _matches(grid, grid[::-1])[:, 0]
    return is_period, bool(is_mirror.any())


def _stretch_in_plane(geometry: Geometry, discs: np.ndarray, skips_layers: bool) -> float:
    """Half the longest wave, in any direction, that has all the periods of a ring's pattern.

    The periods count, and not the pattern's own spectrum, since two textures of one mean radius
    still conduct differently. With `skips_layers`, the waves straight across the ring are left out
    if the pattern is its own mirror image in x.
    """
    is_period, has_mirror = _symmetries(geometry, discs)
    fits = np.fft.fft2(is_period).real > is_period.sum() / 2
    fits[0, 0] = False
    if skips_layers and has_mirror:
        fits[0] = False
    along = np.fft.fftfreq(geometry.columns, geometry.pitch)[:, np.newaxis]
    across = np.fft.fftfreq(2 * geometry.rows, geometry.spacing / 2)
    return 0.5 / np.hypot(along, across).min(where=fits, initial=np.inf)


def longest_stretch(config: ModelConfig, only_along: bool) -> float:
    """Half the longest wave of the discs' pattern that slows transport; 0 if all are alike.

    `only_along` is for the transport along x. Otherwise that along y counts too.
    """
    geometry = Geometry.of(config)
    if is_disordered(config):
        along, in_plane = geometry.length / 2, geometry.height / 2
    else:
        discs = disc_etas(config) + 1j * geometry.radii
        along, in_plane = _stretch_of_columns(geometry, discs), 0.0
        if geometry.is_periodic and (discs != discs[0]).any():
            # A flow along layers piles up nothing across them, unless a field deflects it.
            skips_layers = only_along and not config.field.magnetic
            in_plane = _stretch_in_plane(geometry, discs, skips_layers)
    # A wave across two rows fades nearly as fast as the currents' memory, so the data show it.
    is_long = geometry.is_periodic and in_plane > 1.01 * geometry.spacing
    return max(along, in_plane) if is_long else along
