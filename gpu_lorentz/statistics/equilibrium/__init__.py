"""From the fluctuations of a ring's currents to the Onsager matrix.

Throughout, a symmetric matrix is its three entries ρρ, ρu and uu, along the last axis.
"""
