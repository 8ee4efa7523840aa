"""What the window remembers, and the sets of filters that it offers."""
