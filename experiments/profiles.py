"""What several studies read from a profile between two baths."""

import numpy as np
import xarray as xr


def straight_temperature(data: xr.Dataset) -> np.ndarray:
    return np.interp(data.x, data.wall_x, data.bath_temperature)


def straight_mu_over_t(data: xr.Dataset) -> np.ndarray:
    return np.interp(data.x, data.wall_x, np.log(data.bath_density / data.bath_temperature))


def parabola(data: xr.Dataset) -> xr.DataArray:
    """0 at both walls, and 1 in the middle."""
    share = data.x / data.wall_x[1]
    return 4 * share * (1 - share)


def bulge(data: xr.Dataset, excess: xr.DataArray) -> xr.DataArray:
    """The height of the parabola that fits `excess` best."""
    return (excess * parabola(data)).sum("x") / (parabola(data) ** 2).sum("x")


def mid_channel_rise(data: xr.Dataset) -> xr.DataArray:
    """How far the temperature in the middle lies above that of two equal baths."""
    return bulge(data, data.temperature - data.bath_temperature[0])
