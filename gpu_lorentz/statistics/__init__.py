"""From per-replica sums to estimates with errors, and to a dataset."""
