"""The three ways to advance a batch of replicas."""
