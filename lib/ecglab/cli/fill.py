"""`ecglab fill FILE`: fill the gaps in one signal from the others."""

import argparse
import sys
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path

import numpy as np

from ecglab.arrays import Floats, Mask, runs
from ecglab.cli import fill_choices as choose
from ecglab.cli.options import add_output, add_recording, check_files
from ecglab.errors import InputError
from ecglab.files import replacing
from ecglab.io import Recording, read, write, write_table
from ecglab.io.challenge import challenge_gap, read_truth, write_answer
from ecglab.io.writer import written_files
from ecglab.reconstruction import METHODS, Model, fill, fit, q1, q2, reconstruct
from ecglab.reconstruction.auto.filling import Filled
from ecglab.reconstruction.registry import TRAINED
from ecglab.words import first_few, stamped

_THERE = 0.05  # share of the gaps that an input must outlast; leads seldom come off at one instant


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the arguments."""
    add_recording(parser)
    add = parser.add_argument
    add(
        "--target", "--lead", metavar="LEAD", help="the signal to fill (default: the one with gaps)"
    )
    add("--inputs", nargs="+", metavar="LEAD", help="the signals to use (default: all others)")
    add(
        "--gap",
        action="append",
        default=[],
        metavar="START:END",
        help="a gap, in seconds; may be repeated; --gap=-30: is the last 30 s",
    )
    add("--samples", action="store_true", help="--gap counts samples from 0, not seconds")
    add("--flat", type=float, metavar="S", help="shortest flat run that is a gap; 0 for none")
    add("--method", choices=METHODS, type=str.lower, help="default: auto")
    add("--seed", type=int, default=0, help="of the networks' training (default: 0)")
    add("--effort", type=float, default=1.0, help="scales the training time (default: 1)")
    add_output(parser, "write .csv, .mat or .hea (WFDB)")
    add("--plot", type=Path, metavar="IMAGE", help="draw the longest gap (.png, .svg, .pdf)")
    add("--answer", type=Path, metavar="OUT", help="write the last 30 s as a Challenge 2010 answer")
    add("--score", type=Path, metavar="TRUTH", help="score against a .missing file, or one signal")
    add("--save-model", type=Path, metavar="MODEL", help="save the last gap's model")
    add("--model", type=Path, metavar="MODEL", help="use a saved model, and fit none")


def run(args: argparse.Namespace) -> None:
    """Fill the gaps, write what was asked for, and print one row for each gap."""
    _check(args)
    recording = read(args.file, args.fs)
    model = Model.load(args.model) if args.model else None
    try:
        column, missing = choose.target(recording, args, model)
        needed = missing.any() or args.save_model  # a whole signal is written through on its own
        columns = choose.inputs(recording, column, args, model) if needed else []
        if args.answer and not (recording.gains and missing[challenge_gap(recording)].all()):
            raise InputError("--answer needs a record in ADC units whose last 30 s are a gap")
        truth = _truth(recording, column, missing, args)
        target = np.where(missing, np.nan, recording[column])
        inputs, settings = recording.signals[:, columns], {"seed": args.seed, "effort": args.effort}
        method = args.method or "auto"
        if not missing.any():
            filled = Filled(target, ())
        elif method in TRAINED:
            filled = fill(target, inputs, recording.fs, model or method, **settings)
        else:
            filled = Filled(reconstruct(target, inputs, recording.fs, method), ())
        if args.save_model:
            model = filled.gaps[-1].model if filled.gaps else None
            model = model or fit(target, inputs, recording.fs, method, **settings)
            names = [(recording.leads[k], recording.units[k]) for k in (column, *columns)]
            leads, units = zip(*names, strict=True)
            model = replace(model, leads=leads, units=units)
    except InputError as error:
        if args.score and str(error).startswith(str(args.score)):
            raise
        cause = str(error).removeprefix(f"{recording.name}: ")
        raise InputError(f"{args.file}: {cause}") from None

    used = [recording.leads[k] for k in columns]
    with ExitStack() as drafts:  # nothing is put in place unless everything can be written
        if args.plot and missing.any():
            from ecglab.cli.pictures import filled_gap
            from ecglab.plot.style import save

            picture = filled_gap(recording, column, filled, missing, truth, used)
            save(picture, drafts.enter_context(replacing(args.plot)))
        if args.answer:
            answer = filled.values[challenge_gap(recording)]
            write_answer(drafts.enter_context(replacing(args.answer)), recording, column, answer)
        if args.save_model and model:
            model.save(drafts.enter_context(replacing(args.save_model)))
        if args.output:
            write(args.output, _marked(recording, column, filled, missing) if needed else recording)
    summary = _summary(recording, column, filled, missing, truth)
    write_table(sys.stdout, summary, simulated=recording.simulated)
    print(_outcome(recording, column, columns, missing, args), file=sys.stderr)
    if filled.set_aside:
        print(_set_aside(filled, used, recording.fs), file=sys.stderr)


def _outcome(
    recording: Recording, column: int, inputs: list[int], missing: Mask, args: argparse.Namespace
) -> str:
    """Return one line on what was filled, and from which of the `inputs`."""
    lead = stamped(recording.leads[column], recording.simulated)
    if not missing.any():
        written = f"; {args.output} holds the signals unchanged" if args.output else ""
        undone = "filled or drawn" if args.plot else "filled"
        return f"{lead} has no gap, so nothing is {undone}{written}."
    shares = {k: 1 - choose.lost(recording, k, None)[missing].mean() for k in inputs}
    there = [recording.leads[k] for k, share in shares.items() if share > _THERE]
    source = f"from {', '.join(there)}" if there else "with no input, as all are lost there too"
    hint = "" if args.output or args.answer else " Add -o OUT to write the result."
    return f"Filled {missing.sum() / recording.fs:g} s of {lead} {source}.{hint}"


def _set_aside(filled: Filled, inputs: list[str], fs: float) -> str:
    """Return one line on which inputs were set aside, and when."""
    parts = []
    for k, lead in enumerate(inputs):
        spans = [(start / fs, stop / fs) for i, start, stop in filled.set_aside if i == k]
        if spans:
            times = first_few([f"{start:.2f} to {stop:.2f} s" for start, stop in spans], 3)
            total = f" ({np.diff(spans).sum():.1f} s in all)" if len(spans) > 1 else ""
            parts.append(f"{lead} from {times}{total}")
    return f"Set aside as disturbed: {'; '.join(parts)}."


def _check(args: argparse.Namespace) -> None:
    """Refuse, before any work is done, options that clash and names that cannot be written."""
    if args.model and (args.method or args.save_model):
        raise InputError("--model is fitted already: leave out --method and --save-model")
    if args.save_model and args.method not in (None, *TRAINED):
        raise InputError(f"--save-model needs --method {' or '.join(TRAINED)}")
    outputs = [args.answer, args.save_model, *(written_files(args.output) if args.output else ())]
    check_files(outputs, args.plot, [args.file, args.score, args.model])


def _truth(recording: Recording, column: int, missing: Mask, args: argparse.Namespace) -> Floats:
    """Return the true samples in the gaps, shape (missing samples,), NaN where unknown."""
    truth = np.full(missing.sum(), np.nan)
    if args.score:
        given, gaps = read_truth(args.score, recording, column), runs(missing)
        last = int(np.diff(gaps[-1:]).sum())
        if len(given) not in (len(truth), last):
            raise InputError(f"{args.score}: has {len(given):,} samples, the last gap {last:,}")
        truth[len(truth) - len(given) :] = given
    elif args.gap:  # a gap cut from good signal is a trial, and its answer is known
        truth = np.where(choose.lost(recording, column, args.flat), np.nan, recording[column])
        truth = truth[missing]
    return truth


def _marked(recording: Recording, column: int, filled: Filled, missing: Mask) -> Recording:
    """Return the recording with the target filled, a column that marks where, and the band."""
    added = [missing.astype(float)]
    if filled.gaps:
        margin = filled.margin()
        added += [filled.values - margin, filled.values + margin]
    signals = np.column_stack([recording.signals, *added])
    signals[:, column] = filled.values

    def extended(values: object, mark: object) -> object:
        if not isinstance(values, tuple):
            return None
        return (*values, mark, *[values[column]] * (len(added) - 1))

    names = [f"{recording.leads[column]} {suffix}" for suffix in choose.MARKS[: len(added)]]
    marks = {"units": "", "sensors": "", "gains": 1.0, "baselines": 0.0}
    others: dict = {name: extended(getattr(recording, name), mark) for name, mark in marks.items()}
    return replace(recording, signals=signals, leads=(*recording.leads, *names), **others)


def _summary(
    recording: Recording, column: int, filled: Filled, missing: Mask, truth: Floats
) -> dict[str, list]:
    spans = runs(missing)
    table: dict[str, list] = {
        "signal": [recording.leads[column]] * len(spans),
        "start_s": (spans[:, 0] / recording.fs).round(6).tolist(),
        "end_s": (spans[:, 1] / recording.fs).round(6).tolist(),
    }
    if filled.gaps:
        table["expected_Q1"] = [round(gap.expected_q1, 4) for gap in filled.gaps]
        table["band_90"] = [float(f"{gap.margin.mean():.3g}") for gap in filled.gaps]
    if np.isfinite(truth).any():
        parts = np.split(truth, np.cumsum(np.diff(spans))[:-1])
        for i, ((start, stop), part) in enumerate(zip(spans, parts, strict=True)):
            seen = np.isfinite(part)
            true, estimate = part[seen], filled.values[start:stop][seen]
            for name, score in (("Q1", q1), ("Q2", q2)):
                value = round(score(true, estimate), 4) if seen.any() else None
                table.setdefault(name, []).append(value)
            if filled.gaps:
                inside = np.abs(true - estimate) <= filled.gaps[i].margin[seen]
                table.setdefault("in_band", []).append(
                    round(inside.mean(), 3) if seen.any() else None
                )
    return table
