"""What is open, and how it plays."""
