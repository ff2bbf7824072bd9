"""Speed, measured side by side. docs/performance.md holds the figures."""
