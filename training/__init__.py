"""Trains the denoiser's networks on simulated cameras. See docs/training.md."""
