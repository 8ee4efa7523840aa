"""Picture quality against the best-tuned peers, on any clean clips."""
