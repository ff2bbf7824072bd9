"""What follows single particles. A tracer is the record that a particle keeps for that."""
