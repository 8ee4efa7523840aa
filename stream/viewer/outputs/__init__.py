"""What leaves the window: snapshots, recordings, exports, calls and the shared page."""
