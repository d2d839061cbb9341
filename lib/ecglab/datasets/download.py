"""Downloading the public recordings, checked against pinned digests."""

import shutil
from collections.abc import Iterable
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path, PurePosixPath

import pooch
from tqdm import tqdm

from ecglab.datasets.catalog import DATA_SETS, DIGESTS, MIRRORS
from ecglab.datasets.mirrors import Downloader, UnreachableError
from ecglab.errors import InputError
from ecglab.files import replacing

__all__ = ["UnreachableError", "fetch"]

_CHALLENGE_RECORDS = {f"ECG_{k}": f"a{n:02}" for k, n in enumerate((2, 3, 6, 7, 8, 9, 11, 12), 1)}


def fetch(folder: Path, names: Iterable[str] = DATA_SETS) -> None:
    """Download data sets into `folder`, keeping the files that are already right.

    A new data set appears only once it is whole, and an interrupted download resumes. One that
    fails does not stop the others: the error comes at the end, and names them all.
    """
    names = list(dict.fromkeys(names))
    if unknown := [name for name in names if name not in MIRRORS]:
        raise InputError(f"no data set {unknown[0]!r}; choose from {', '.join(MIRRORS)}")
    downloader, failed = Downloader(), {}
    for name in names:
        try:
            _fetch_set(downloader, name, folder)
        except InputError as error:
            failed[name] = error
    if failed:
        first, *others = failed
        offline = all(isinstance(error, UnreachableError) for error in failed.values())
        also = f" ({', '.join(others)} failed too)" if others else ""
        raise (UnreachableError if offline else InputError)(f"{failed[first]}{also}")


def _fetch_set(downloader: Downloader, name: str, folder: Path) -> None:
    final = folder / name
    draft = final if final.is_dir() else folder / ".partial" / name
    files = _digests(name)
    # Headers have no pinned digest, as their line ends differ between copies. They come last, to be
    # checked against their samples.
    headers = {path.with_suffix(".hea"): None for path in files if path.suffix == ".dat"}
    retrieve = partial(_retrieve, downloader, name, draft)
    with tqdm(total=len(files) + len(headers), desc=f"Fetching {name}", unit="file") as bar:
        for batch in (files, headers):
            with ThreadPoolExecutor(4) as pool:
                for _ in pool.map(retrieve, batch, batch.values()):
                    bar.update()
    if draft != final:
        draft.rename(final)


def _digests(name: str) -> dict[PurePosixPath, str]:
    rows = [line.split() for line in DIGESTS.read_text(encoding="ascii").splitlines()]
    paths = {PurePosixPath(path): digest for digest, path in rows}
    return {path.relative_to(name): paths[path] for path in paths if path.parts[0] == name}


def _retrieve(
    downloader: Downloader, name: str, folder: Path, path: PurePosixPath, digest: str | None
) -> None:
    target, parent = folder / path, path.parent.name
    # The samples cannot show that a header's rate or gain has been changed, so a header is kept
    # only if it still has the digest that it arrived with.
    receipt = folder / ".digests" / f"{path}.sha256"
    known = digest or (receipt.read_text("ascii", "replace") if receipt.is_file() else None)
    if target.is_file() and pooch.file_hash(target) == known:
        return
    fields = {"set": name, "file": path.name, "folder": parent}
    record = _CHALLENGE_RECORDS.get(parent)
    urls = {mirror: mirror.format(**fields, record=record) for mirror in MIRRORS[name]}
    try:
        if digest:
            downloader.get(urls, target, digest)
        else:
            downloader.get(urls, target, None, partial(_header_fits, samples=target.parent))
            with replacing(receipt) as draft:
                draft.write_text(pooch.file_hash(target), "ascii")
    except InputError as error:
        raise type(error)(f"{name}/{path}: cannot download: {error}") from None


def _header_fits(header: Path, samples: Path) -> bool:
    import wfdb

    base = str(header.with_suffix(""))
    try:
        for file in {Path(name).name for name in wfdb.rdheader(base).file_name}:
            shutil.copyfile(samples / file, header.with_name(file))
        record = wfdb.rdrecord(base, physical=False)
        stated = [checksum % 2**16 for checksum in record.checksum]
        return stated == (record.d_signal.sum(axis=0) % 2**16).tolist()
    except Exception:  # wfdb has no error type of its own for a damaged header
        return False
