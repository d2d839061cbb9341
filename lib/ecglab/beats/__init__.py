"""Heartbeat detectors and their scoring."""

from ecglab.beats._labels import label_beats
from ecglab.beats._variability import Variability, hrv
from ecglab.beats.classical import classical_beats
from ecglab.beats.detector import BeatDetector, detect_beats
from ecglab.beats.scoring import BeatScore, annotated_beats, heart_rate, match_beats, score_beats
from ecglab.beats.threshold import threshold_beats

__all__ = [
    "BeatDetector",
    "BeatScore",
    "Variability",
    "annotated_beats",
    "classical_beats",
    "detect_beats",
    "heart_rate",
    "hrv",
    "label_beats",
    "match_beats",
    "score_beats",
    "threshold_beats",
]
