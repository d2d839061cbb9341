"""Getting one file from whichever of its mirrors has it right."""

import shutil
import tempfile
import time
from collections.abc import Callable, Mapping
from pathlib import Path

import pooch
import requests
from urllib3.exceptions import MaxRetryError

from ecglab.errors import InputError
from ecglab.files import replacing

TIMEOUT = 10.0  # seconds of silence
WAITS = (1.0, 4.0)  # seconds before the second and the third attempt
_LONGEST_WAIT = 30.0  # however long a busy server asks for
_BUSY = (408, 429, 500, 502, 503, 504)


class UnreachableError(InputError):
    """No mirror answered at all, as on a machine with no network."""


class _Failure(Exception):
    """Why one attempt failed, and the least wait before another; None if that would not help."""

    def __init__(self, cause: str, wait: float | None = None, answered: bool = True) -> None:
        self.cause, self.wait, self.answered = cause, wait, answered


class Downloader:
    """Retries what may pass, and remembers which mirrors are down, so as to wait for each once."""

    def __init__(self) -> None:
        pooch.get_logger().setLevel("ERROR")
        self._working: set[str] = set()
        self._down: dict[str, _Failure] = {}

    def get(
        self,
        urls: Mapping[str, str],
        target: Path,
        digest: str | None,
        fits: Callable[[Path], bool] = Path.exists,
    ) -> None:
        """Replace `target` with the first right copy, or raise an error with each mirror's cause.

        Parameters
        ----------
        urls : mapping
            The file's address at each mirror, by the mirror's name.
        target : Path
        digest : str or None
            The SHA-256 that a copy must have.
        fits : callable
            A further check of a copy, which lies in a folder of its own.
        """
        failures = {mirror: self._down[mirror] for mirror in urls if mirror in self._down}
        left = [mirror for mirror in urls if mirror not in failures]
        for pause in (*WAITS, None):
            for mirror in left:
                try:
                    self._attempt(mirror, urls[mirror], target, digest, fits)
                except _Failure as failure:
                    failures[mirror] = failure
                else:
                    self._working.add(mirror)
                    return
            waits = {each: wait for each in left if (wait := failures[each].wait) is not None}
            if pause is None or not waits:
                break
            time.sleep(max(pause, min(*waits.values(), _LONGEST_WAIT)))
            left = list(waits)
        self._down |= {mirror: failures[mirror] for mirror in waits}
        answered = any(failure.answered for failure in failures.values())
        causes = "; ".join(failure.cause for failure in failures.values())
        raise (InputError if answered else UnreachableError)(causes)

    def _attempt(
        self, mirror: str, url: str, target: Path, digest: str | None, fits: Callable[[Path], bool]
    ) -> None:
        with tempfile.TemporaryDirectory() as scratch:
            try:
                http = pooch.HTTPDownloader(timeout=TIMEOUT)
                copy = Path(pooch.retrieve(url, digest, target.name, scratch, downloader=http))
            except requests.RequestException as error:
                failure = _explain(error, url)
                if not failure.answered and mirror not in self._working:
                    failure.wait, self._down[mirror] = None, failure
                raise failure from None
            except ValueError:
                raise _Failure(f"{url} has the wrong digest; is it a login page?") from None
            if not fits(copy):
                raise _Failure(f"{url} does not fit its samples")
            # A new file gets the usual permissions, where pooch's is for its owner alone.
            with replacing(target) as draft:
                shutil.copyfile(copy, draft)


def _explain(error: requests.RequestException, url: str) -> _Failure:
    if isinstance(error, requests.exceptions.SSLError):
        if "CERTIFICATE" not in str(error).upper():
            return _Failure(f"no secure connection to {url}", wait=0)
        advice = "if a proxy signs your traffic, set REQUESTS_CA_BUNDLE"
        return _Failure(f"the certificate of {url} is not trusted ({advice})")
    if isinstance(error, requests.HTTPError) and (response := error.response) is not None:
        asked = response.headers.get("Retry-After", "")
        wait = float(asked) if asked.isdecimal() else 0
        cause = f"{url} answers {response.status_code} {response.reason}"
        return _Failure(cause, wait if response.status_code in _BUSY else None)
    never_connected = any(isinstance(reason, MaxRetryError) for reason in error.args)
    if never_connected or isinstance(error, requests.Timeout):
        return _Failure(f"no answer from {url}", wait=0, answered=False)
    if isinstance(error, requests.ConnectionError | requests.exceptions.ChunkedEncodingError):
        return _Failure(f"the transfer from {url} broke off", wait=0)
    return _Failure(f"{url}: {error}")
