"""`[measure.observables]`: a user's own formulas, which the kernel works out."""
