"""The model once more, in plain Numba: the judge of the kernel, and the fallback.

It shares the kernel's records and random streams and none of its tricks. Points of the plane are
complex numbers in the channel's own coordinates, and a particle's record holds its present state.
"""
