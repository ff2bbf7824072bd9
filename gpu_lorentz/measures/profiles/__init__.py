"""The profiles and currents, which every run measures."""
