"""Interactive views for JupyterLab. Each takes a `Run`."""

from ecglab.explore.beats import beats
from ecglab.explore.reconstruction import first_recording, reconstruction
from ecglab.explore.shock import shock

__all__ = ["beats", "first_recording", "reconstruction", "shock"]
