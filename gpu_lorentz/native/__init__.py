"""The kernel as Python sees it: its source text and the layout of its records."""
