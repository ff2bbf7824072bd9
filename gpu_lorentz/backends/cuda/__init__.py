"""The kernel on a GPU: the backend, the shapes of its launches, and the choice among them."""
