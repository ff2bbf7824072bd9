"""Drives the backends: launches, workers, progress and signals."""
