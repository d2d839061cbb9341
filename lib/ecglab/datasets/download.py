"""Downloading the public recordings, checked against pinned digests."""

from collections.abc import Iterable
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path, PurePosixPath

import pooch
import requests
from tqdm import tqdm

from ecglab.datasets.catalog import DATA_SETS, DIGESTS, MIRRORS
from ecglab.errors import InputError

_CHALLENGE_RECORDS = {f"ECG_{k}": f"a{n:02}" for k, n in enumerate((2, 3, 6, 7, 8, 9, 11, 12), 1)}
_ATTEMPTS = 2


class UnreachableError(InputError):
    """No mirror answered at all, as on a machine with no network."""


def fetch(folder: Path, names: Iterable[str] = DATA_SETS) -> None:
    """Download data sets into `folder`, keeping the files that are already right.

    A new data set appears only once it is whole, and an interrupted download resumes.
    """
    pooch.get_logger().setLevel("ERROR")
    for name in names:
        if name not in MIRRORS:
            raise InputError(f"no data set {name!r}; choose from {', '.join(MIRRORS)}")
        final = folder / name
        draft = final if final.is_dir() else folder / ".partial" / name
        files = _digests(name)
        # Headers have no digest, as their line ends differ between copies. They come last, to be
        # checked against their samples.
        headers = {path.with_suffix(".hea"): None for path in files if path.suffix == ".dat"}
        with tqdm(total=len(files) + len(headers), desc=f"Fetching {name}", unit="file") as bar:
            for batch in (files, headers):
                with ThreadPoolExecutor(4) as pool:
                    for _ in pool.map(partial(_retrieve, name, draft), batch, batch.values()):
                        bar.update()
        if draft != final:
            draft.rename(final)


def _digests(name: str) -> dict[PurePosixPath, str]:
    rows = [line.split() for line in DIGESTS.read_text(encoding="ascii").splitlines()]
    paths = {PurePosixPath(path): digest for digest, path in rows}
    return {path.relative_to(name): paths[path] for path in paths if path.parts[0] == name}


def _retrieve(name: str, folder: Path, path: PurePosixPath, digest: str | None) -> None:
    target, parent = folder / path, path.parent.name
    fields = {"set": name, "file": path.name, "folder": parent}
    answered, cause = False, ""
    for mirror in MIRRORS[name] * _ATTEMPTS:
        url = mirror.format(**fields, record=_CHALLENGE_RECORDS.get(parent))
        try:
            pooch.retrieve(url, digest, fname=target.name, path=target.parent)
        except (requests.ConnectionError, requests.Timeout):
            cause = cause or f"no answer from {url}"
        except requests.RequestException as error:
            answered, cause = True, str(error)
        except ValueError:
            answered, cause = True, f"the copy at {url} has the wrong digest"
        else:
            if digest or _header_fits(target):
                return
            target.unlink()
            answered, cause = True, f"the header at {url} does not fit its samples"
    raise (InputError if answered else UnreachableError)(f"{name}/{path}: cannot download: {cause}")


def _header_fits(header: Path) -> bool:
    import wfdb

    try:
        record = wfdb.rdrecord(str(header.with_suffix("")), physical=False)
        stated = [checksum % 2**16 for checksum in record.checksum]
        return stated == (record.d_signal.sum(axis=0) % 2**16).tolist()
    except Exception:  # wfdb has no error type of its own for a damaged header
        return False
