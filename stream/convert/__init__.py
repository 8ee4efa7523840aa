"""Frames to and from the forms that decoders, encoders and screens use."""
