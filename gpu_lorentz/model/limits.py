"""Bounds on the input, far above real use. docs/config.md lists them."""

FILE_BYTES = 8 * 2**20
DISCS = 200_000
PARTICLES = 2_000_000  # in one replica; the event queue has 2^22 slots
REPLICAS = 100_000_000
BINS = 100_000  # also the most slabs and frames
SWEEP_POINTS = 100_000
STEPS = 10**12
CELLS = 1_000_000  # in a map
LEAST_SPACING = 0.1
SPACING = 1000.0  # the largest spacing, both as it is and in units of the smallest radius

# Bounds on the size of a physical value. Within them, no product that a flight or a collision forms
# can overflow or underflow.
SMALLEST = 1e-12
LARGEST = 1e12
