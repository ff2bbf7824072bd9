"""Results and checkpoints on disk. docs/output.md describes the format."""
