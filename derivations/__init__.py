"""The symbolic layer."""
