"""Training the beat detector: ``python -m ecglab.studies.noise.training``."""
