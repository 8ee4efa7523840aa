"""Output files: their names, and the one owner that creates, replaces and deletes them."""
