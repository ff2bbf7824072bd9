"""Bounds on the input, far above real use. docs/config.md lists them."""

FILE_BYTES = 8 * 2**20
DISCS = 200_000
PARTICLES = 2_000_000  # in one replica; the event queue has 2^22 slots
REPLICAS = 100_000_000
BINS = 100_000  # also slabs and frames
SWEEP_POINTS = 100_000
STEPS = 10**12
CELLS = 1_000_000  # of a map
LEAST_SPACING = 0.1
SPACING = 1000.0  # also in units of the smallest radius

# Within these, no product that a flight or a collision forms can overflow or underflow.
SMALLEST = 1e-12
LARGEST = 1e12
