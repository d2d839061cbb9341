"""Refit the beat detector's weights on the tuning half of `mitdb` and on simulated strips."""

import argparse
import sys
from functools import partial
from pathlib import Path

from threadpoolctl import threadpool_limits

from ecglab.beats import annotated_beats, networks
from ecglab.beats.training.fit import STRIPS, train
from ecglab.beats.training.hearts import Annotated
from ecglab.datasets.people import TUNING
from ecglab.errors import InputError
from ecglab.io import read, read_annotations


def _record(path: Path) -> Annotated:
    labels = read_annotations(path)
    return read(path).signals.T, annotated_beats(labels.samples, labels.symbols)[0].astype(float)


def main() -> None:
    """Train, and write the weights."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("mitdb", type=Path, help="the folder of the MIT-BIH Arrhythmia Database")
    parser.add_argument("--out", type=Path, default=networks.PATH, help="default: the package's")
    parser.add_argument("--strips", type=int, default=STRIPS, help="strips for each network")
    args = parser.parse_args()
    try:
        records = [_record(args.mitdb / name) for name in TUNING]
        with threadpool_limits(1):  # the order of a threaded sum is not reproducible
            train(records, args.strips, partial(print, file=sys.stderr)).save(args.out)
    except InputError as error:
        parser.exit(2, f"{error}\n")


if __name__ == "__main__":
    main()
