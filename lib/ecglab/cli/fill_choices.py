"""What `ecglab fill` works on: the target, its gaps, and the inputs."""

import argparse

import numpy as np

from ecglab.arrays import Mask, as_number
from ecglab.errors import InputError
from ecglab.io import Recording
from ecglab.io.challenge import challenge_gap, challenge_target
from ecglab.reconstruction import Model, find_gaps

MARKS = "filled", "lower", "upper"  # the columns that a filled signal gains


def target(recording: Recording, args: argparse.Namespace, model: Model | None) -> tuple[int, Mask]:
    """Return the column to fill, and where."""
    challenge = challenge_target(recording)
    if args.target is not None:
        column = recording.index(args.target)
    elif model and model.leads:
        column = recording.index(model.leads[0])
    elif challenge is not None:
        column = challenge
    else:
        column = _damaged(recording, args)

    if args.gap:
        missing = find_gaps(recording[column], recording.fs, args.flat or 0)
        for words in args.gap:
            missing[_span(words, recording, args.samples)] = True
    elif column == challenge:
        start = challenge_gap(recording).start
        missing = np.ones(len(recording), bool)
        missing[:start] = find_gaps(recording[column][:start], recording.fs, args.flat)
    else:
        missing = lost(recording, column, args.flat)
    if not (missing.any() or args.output or (args.save_model and not args.plot)):
        raise InputError(f"{recording.leads[column]} has no gap; name one with --gap START:END")
    return column, missing


def lost(recording: Recording, column: int, flat: float | None) -> Mask:
    """Return where one signal is missing or flat."""
    return find_gaps(recording[column], recording.fs, flat)


def _signals(recording: Recording) -> list[int]:
    """Return the columns that are not the marks of an earlier filling."""
    marks = {f"{lead} {mark}" for lead in recording.leads for mark in MARKS}
    return [k for k, lead in enumerate(recording.leads) if lead not in marks]


def _damaged(recording: Recording, args: argparse.Namespace) -> int:
    """Return the one signal that has gaps; empty cells count before flat runs."""
    excluded = [recording.index(lead) for lead in _names(args.inputs or [], recording)]
    masks = {k: lost(recording, k, args.flat) for k in _signals(recording) if k not in excluded}
    if len(masks) == 1:
        return next(iter(masks))
    if args.gap:
        # Of several signals, the one that is lost in the named gap is meant.
        span = _span(args.gap[0], recording, args.samples)
        masks = {k: mask for k, mask in masks.items() if mask[span].all()}
    damaged = [k for k, mask in masks.items() if mask.any() and not mask.all()]
    damaged = [k for k in damaged if np.isnan(recording[k]).any()] or damaged
    if len(damaged) > 1:
        names = ", ".join(recording.leads[k] for k in damaged)
        raise InputError(f"{names} all have gaps; choose one with --target")
    if not (damaged or args.gap or args.save_model or args.output):
        raise InputError("no signal has both a gap and a known part; name a gap with --gap")
    return damaged[0] if damaged else recording.index(None)


def _span(words: str, recording: Recording, in_samples: bool) -> slice:
    unit, rate = ("samples", 1.0) if in_samples else ("s", recording.fs)
    if words.count(":") != 1:
        raise InputError(f"--gap takes START:END, such as 570:600, not {words!r}")
    ends = []
    for word, default in zip(words.split(":"), (0, len(recording)), strict=True):
        number = as_number(word, "each end of --gap", -1e12, 1e12) if word.strip() else None
        origin = len(recording) if number and number < 0 else 0
        ends.append(default if number is None else origin + round(number * rate))
    if not 0 <= ends[0] < ends[1] <= len(recording):
        cause = f"is empty or outside the recording's {len(recording) / rate:.10g} {unit}"
        if not in_samples and ends[1] > len(recording):
            cause += "; add --samples if it counts samples"
        raise InputError(f"--gap {words} {cause}")
    return slice(*ends)


def _names(words: list[str], recording: Recording) -> list[str]:
    """Split "V,aVR" at its commas, unless a lead has that very name."""
    split = ([word] if word in recording.leads else word.split(",") for word in words)
    return [name.strip() for names in split for name in names]


def inputs(
    recording: Recording, column: int, args: argparse.Namespace, model: Model | None
) -> list[int]:
    """Return the columns to fill `column` from."""
    names = _names(args.inputs, recording) if args.inputs else model.leads[1:] if model else ()
    columns = [recording.index(name) for name in names]
    columns = columns or [k for k in _signals(recording) if k != column]
    if column in columns:
        raise InputError(f"{recording.leads[column]} cannot be both the target and an input")
    if not columns:
        raise InputError(f"has only {recording.leads[column]}; filling needs another signal")
    if model and len(columns) != model.inputs:
        raise InputError(f"the model takes {model.inputs} input(s), not {len(columns)}")
    for k, unit in zip((column, *columns), model.units if model else (), strict=False):
        if unit and recording.units[k] and unit.casefold() != recording.units[k].casefold():
            raise InputError(
                f"{recording.leads[k]} is in {recording.units[k]}, but the model takes {unit}"
            )
    return columns
