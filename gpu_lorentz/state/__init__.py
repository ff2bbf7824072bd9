"""The replicas in memory: blocks to keep and send, batches to advance."""
