"""The Onsager matrix: from a channel's response to two drives, or from a ring's fluctuations.

A ring is a channel with periodic ends. Throughout, a symmetric matrix is stored as its three
entries ρρ, ρu and uu, along the last axis.
"""
