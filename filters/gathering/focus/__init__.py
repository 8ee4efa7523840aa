"""Focus stacking: `following` aligns the frames, and `fusion` keeps the sharpest of each."""
