"""What is made of results: trajectories, summaries and tables."""
