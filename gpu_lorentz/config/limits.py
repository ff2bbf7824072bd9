"""Bounds on the input, far above real use. docs/config.md lists them."""

FILE_BYTES = 8 * 2**20
DISCS = 200_000
PARTICLES = 2_000_000  # in one replica; the event queue has 2^22 slots
REPLICAS = 100_000_000
BINS = 100_000  # also slabs and frames
SWEEP_POINTS = 100_000
STEPS = 10**12
SPACING = 1000.0

# Within these, no product that a flight or a collision forms can overflow or underflow.
SMALLEST = 1e-12
LARGEST = 1e12
