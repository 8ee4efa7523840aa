"""What makes the filters fast: compiled kernels, row bands, reused buffers."""
