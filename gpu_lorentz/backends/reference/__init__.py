"""A second implementation in plain Numba, which checks the kernel and serves as the fallback.

It shares the kernel's records and random streams, but none of its optimisations. Points of the
plane are complex numbers in the channel's own coordinates, and a particle's record holds its
present state.
"""
