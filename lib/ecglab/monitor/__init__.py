"""The Python side of the heart-rate monitor: building its firmware, emulating it, reading it."""
