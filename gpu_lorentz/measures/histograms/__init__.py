"""The distributions of `measure.distributions`, and that of the entropy."""
