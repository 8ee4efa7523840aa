"""The pointer's tools, and what the boxes and the line measure."""
