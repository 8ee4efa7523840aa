"""What is on the screen: the picture, its look, and the scopes beside it."""
