"""From the fluctuations of a ring's currents to the Onsager matrix.

A ring is a channel with periodic ends. Throughout, a symmetric matrix is stored as its three
entries ρρ, ρu and uu, along the last axis.
"""
