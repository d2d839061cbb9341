"""`ecglab score FOLDER...`: the shock detector against the annotations, as CSV."""

import argparse
import sys
from pathlib import Path

import numpy as np
from tqdm import tqdm

from ecglab.cli.rhythm import load_model
from ecglab.cli.train import _tell_leads, add_folders
from ecglab.datasets.records import find_annotated, read_record
from ecglab.io import write_table
from ecglab.rhythm import detect_shock
from ecglab.rhythm.scoring import _predictivity, rates, tally


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the arguments."""
    add_folders(parser)
    parser.add_argument("--model", type=Path, help="from 'ecglab train' (default: the shipped one)")
    parser.epilog = (
        "Prints the 4 s windows, episodes, false alarms and falsely detected seconds of each "
        "record, and of all together. "
        "The shipped model was trained on vfdb, mitdb and cudb, so its score there flatters it."
    )


def run(args: argparse.Namespace) -> None:
    """Score each record, then all of them pooled."""
    model = load_model(args.model)
    names, leads, rows, simulated = [], [], [], model.simulated
    for path in tqdm(find_annotated(args.folders), unit="record", leave=False, disable=None):
        record = read_record(path, args.fs, args.lead, most=1)
        intervals = detect_shock(record.signal, record.fs, model)
        names.append(record.name)
        leads.append(record.recording.leads[0])
        rows.append(tally(record.labels, intervals, record.fs, record.truth))
        simulated |= record.simulated
    _tell_leads(leads)
    counts = {name: np.array([row[name] for row in rows]) for name in rows[0]}
    counts = {name: np.append(column, column.sum()) for name, column in counts.items()}
    columns = rates(counts) | counts | _predictivity(counts)
    figures = {name: column.round(4) for name, column in columns.items()}
    write_table(sys.stdout, {"record": [*names, "all"], **figures}, simulated=simulated)
