"""Results and checkpoints on disk. docs/store.md describes the format."""
