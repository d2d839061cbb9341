"""`ecglab report`."""

import argparse
import sys
import time
from pathlib import Path

from tqdm import tqdm

from ecglab._paths import as_path
from ecglab.datasets.source import open_source
from ecglab.errors import InputError
from ecglab.report.batch import Outcome
from ecglab.report.plan import Request, parse_value
from ecglab.studies._paper import PAPER, for_studies, write_paper
from ecglab.studies.batch import build, default_out
from ecglab.studies.catalog import DEFAULT_STUDIES, STUDIES, data_sets, find_study
from ecglab.words import STAMP


def add_batch_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the flags that `report` and `verify` share."""
    add = parser.add_argument
    add(
        "--data", metavar="DIR", help="the recordings, or 'simulated' (default: ECGLAB_DATA, data/)"
    )
    add("--out", metavar="DIR", type=Path, help="the report folder (default: reports/)")
    names = f"{', '.join(STUDIES)}; report also takes {PAPER}"
    add("--only", metavar="NAME", nargs="+", action="extend", default=[], help=names)
    add("--offline", action="store_true", help="download no recordings (or ECGLAB_OFFLINE=1)")
    add("--workers", metavar="N", type=_count, help="notebooks at a time (default: one a core)")


def _count(word: str) -> int:
    if not word.isdecimal() or not int(word):
        raise argparse.ArgumentTypeError(f"must be a whole number, 1 or more, not {word!r}")
    return int(word)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the flags."""
    add_batch_arguments(parser)
    add = parser.add_argument
    add("--patients", metavar="NAME", nargs="+", default=[], help="run only these patients")
    add("--recording", metavar="FILE", help="run on this recording instead")
    add("--fs", metavar="HZ", help="the recordings' sampling rate; the same as -p fs HZ")
    parameter = {"metavar": ("NAME", "VALUE"), "nargs": 2, "action": "append", "default": []}
    add("-p", "--parameter", **parameter, help="set a notebook parameter")  # type: ignore[arg-type]
    add("--scheduler", metavar="ADDRESS", help="run on the Dask cluster at this address")


def run(args: argparse.Namespace) -> int:
    """Build the report, and print its main tables and where the files are."""
    started, words = time.perf_counter(), dict(args.parameter)
    words |= {"fs": args.fs} if args.fs else {}  # the reader's messages name this flag
    named = words.pop("recording", args.recording)
    recording = as_path(named).resolve() if named else None
    if recording and args.patients:
        raise InputError("give either --patients or a recording, not both")
    only = list(dict.fromkeys(find_study(name) for name in args.only if name != PAPER))
    paper_alone = PAPER in args.only and not only
    need = [] if recording or paper_alone else data_sets(only or DEFAULT_STUDIES)
    source = open_source(args.data, need, args.offline)
    parameters = {name: parse_value(word) for name, word in words.items()}
    request = Request(source, recording, args.patients, parameters)
    request.check()
    out = args.out or default_out(request)
    if source.simulated and not recording:
        _tell(f"Running on {STAMP} patients, not real recordings. The results go to {_short(out)}.")
    outcome, paper = Outcome(), None
    if not paper_alone:
        outcome = build(for_studies(request), out, only, args.workers, args.scheduler, _announce)
    if PAPER in args.only or not only:
        paper = write_paper(request, out, PAPER in args.only, outcome)
    for study, folder in outcome.published.items():
        table = folder / "tables" / f"{STUDIES[study].headline}.md"
        if table.is_file():
            print(table.read_text(encoding="utf-8").replace("\\", ""))
    if paper:
        print(f"Paper:   {_short(paper)}")
    for study, folder in outcome.published.items():
        print(f"Slides:  {_short(folder / 'slides' / study)}.pdf and .pptx")
        if study == "summary" and not recording:
            print(f"         {_short(folder / 'slides' / study)}-NAME.pdf, for each recording")
    for folder in dict.fromkeys(outcome.published.values()):
        print(f"Tables:  {_short(folder / 'tables')}\nFigures: {_short(folder / 'figures')}")
    _tell(f"Ran {outcome.executed} notebooks in {time.perf_counter() - started:.0f} s.")
    for study, folder in outcome.put_aside.items():
        _tell(f"The earlier {study}, made from another request, is now in {_short(folder)}.")
    for study, reason in outcome.skipped.items():
        _tell(f"Skipped {study}: {reason}")
    missing = [name for name in need if not source.has(name)]
    if missing and not (source.holds_own_recordings or source.simulated):
        _tell(f"Built without {', '.join(missing)}; {source.how_to_get(missing)}.")
    for line in outcome.warnings + outcome.failures:
        _tell(f"ecglab: {line}")
    return 1 if outcome.failures else 0


def _announce(study: str, folder: Path) -> None:
    tqdm.write(f"Ready: {_short(folder / 'slides' / study)}.pdf", file=sys.stderr)


def _short(path: Path) -> Path:
    return path.relative_to(Path.cwd()) if path.is_relative_to(Path.cwd()) else path


def _tell(line: str) -> None:
    print(line, file=sys.stderr)
