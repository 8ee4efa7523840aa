"""What the user can do. Each action is a function of the viewer, and `table` lists them."""
