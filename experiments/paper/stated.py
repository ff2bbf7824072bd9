"""The paper's numbers that more than one study uses, and the ways in which ours differ."""

import numpy as np

from ..measured import Measured


def _matrix(values: list[float], errors: list[float]) -> Measured:
    return Measured(np.reshape(values, (2, 2)), np.reshape(errors, (2, 2)))


# Reduced Onsager matrices. The text and the table swap two values between the methods.
IN_THE_TEXT = _matrix([0.1050, 0.1271, 0.1272, 0.7920], [0.003, 0.0017, 0.0048, 0.005])
TABLE_GREEN_KUBO = _matrix([0.1050, 0.1276, 0.1276, 0.7920], [0.003, 0.0016, 0.0016, 0.012])
TABLE_GRADIENTS = _matrix([0.1030, 0.1271, 0.1272, 0.7710], [0.002, 0.0017, 0.0048, 0.005])

# At T = 150 in 30 discs, driven by a field of −0.5 and by Δ(μ/T) = 0.1, in that order.
PARTICLES = 41.2
PARTICLE_CURRENTS = Measured(np.array([-0.00829, -0.00829]), np.array([6e-5, 8e-5]))
ENERGY_CURRENTS = Measured(np.array([-1.59, -1.59]), np.array([0.02, 0.04]))

NORMALISATION = "its Onsager coefficients are too small for its own current"
