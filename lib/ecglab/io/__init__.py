"""Recordings and their annotations, read from and written to the files that people have.

Each format's library is imported only when a file of that format is opened.
"""

from ecglab.io._beat_lists import read_beats
from ecglab.io.annotations import Annotations, read_annotations, write_annotations
from ecglab.io.paths import find_recordings, recording_files
from ecglab.io.reader import read
from ecglab.io.recording import Recording
from ecglab.io.writer import write, write_table

__all__ = [
    "Annotations",
    "Recording",
    "find_recordings",
    "read",
    "read_annotations",
    "read_beats",
    "recording_files",
    "write",
    "write_annotations",
    "write_table",
]
