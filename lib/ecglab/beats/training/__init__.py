"""Training the beat detector: ``python -m ecglab.beats.training``."""
