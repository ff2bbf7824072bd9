"""The studies of the paper, and ours beyond it. Run them with `python -m experiments`."""
