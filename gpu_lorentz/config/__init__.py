"""What the user asks for: the config, and how it is read and checked."""
