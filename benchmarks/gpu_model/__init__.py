"""What a collision costs in PTX, which is counted, and what an A100 might make of it: a model."""
