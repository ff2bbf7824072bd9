"""The physical model: the channel, its terminals, the start, and their time scales."""
