"""From the replicas' sums to estimates with honest errors, whatever is measured."""
