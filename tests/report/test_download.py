"""Downloads, against a server on loopback."""

import hashlib
import os
import ssl
import threading
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from types import SimpleNamespace

import numpy as np
import pytest
import requests

from ecglab import InputError, Recording, read
from ecglab.datasets import download
from ecglab.datasets import mirrors as transfer
from ecglab.datasets.source import open_source
from ecglab.io import write


@pytest.fixture
def mirrors(tmp_path, monkeypatch):
    """Serve a one-record "mitdb" from the folders `first` and `second`, and log the requests.

    `faults` lists what goes wrong with the next requests for a path, and `waits` the pauses.
    """
    served, asked, faults, waits = tmp_path / "served", [], {}, []
    finished = threading.Event()
    for name in ("first", "second"):
        write(served / name / "100.hea", Recording(np.arange(50.0)[:, None] / 8, 360, ["MLII"]))
    digest = hashlib.sha256((served / "first" / "100.dat").read_bytes()).hexdigest()
    (tmp_path / "sums").write_text(f"{digest}  mitdb/100.dat\n")

    class Handler(SimpleHTTPRequestHandler):
        def log_message(self, *_):
            pass

        def do_GET(self):
            asked.append(self.path)
            fault = (faults.get(self.path) or [None]).pop()
            if fault is None:
                super().do_GET()
            elif fault == "silent":
                finished.wait(30)
            elif fault != "hung up":
                self.send_response({"503": 503, "429": 429}.get(fault, 200))
                self.send_header("Content-Length", "100" if fault == "cut" else "6")
                if fault == "429":
                    self.send_header("Retry-After", "7")
                self.end_headers()
                self.wfile.write(b"Log in")

    server = ThreadingHTTPServer(("127.0.0.1", 0), partial(Handler, directory=served))
    threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
    urls = [
        f"http://127.0.0.1:{server.server_port}/{name}/{{file}}" for name in ("first", "second")
    ]
    monkeypatch.setattr(download, "MIRRORS", {"mitdb": urls})
    monkeypatch.setattr(download, "DIGESTS", tmp_path / "sums")
    monkeypatch.setenv("NO_PROXY", "127.0.0.1")
    monkeypatch.delenv("ECGLAB_DATA", raising=False)
    monkeypatch.delenv("ECGLAB_OFFLINE")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(transfer, "time", SimpleNamespace(sleep=waits.append))
    server.served, server.requests, server.faults, server.waits = served, asked, faults, waits
    yield server
    finished.set()
    server.shutdown()
    server.server_close()


def test_missing_data_is_downloaded_once(mirrors, ecglab_command):
    (record,) = open_source(need=["mitdb"]).records("mitdb")
    assert read(record)["MLII"][8] == 1
    assert ecglab_command("fetch", "mitdb")[0] == 0
    assert mirrors.requests == ["/first/100.dat", "/first/100.hea"]


@pytest.mark.parametrize("file", ["100.dat", "100.hea"])
@pytest.mark.parametrize("fault", ["absent", "damaged"])
def test_the_second_mirror_steps_in(mirrors, tmp_path, file, fault):
    bad = mirrors.served / "first" / file
    bad.unlink() if fault == "absent" else bad.write_text("<html>Not this.</html>")
    download.fetch(tmp_path / "data", ["mitdb"])
    assert (tmp_path / "data/mitdb" / file).read_bytes() == (
        mirrors.served / "second" / file
    ).read_bytes()


def test_a_wrong_digest_is_an_error_and_leaves_no_data_set(mirrors, tmp_path):
    for name in ("first", "second"):
        (mirrors.served / name / "100.dat").write_text("tampered")
    with pytest.raises(InputError, match=r"mitdb/100.dat: cannot download: .* wrong digest"):
        download.fetch(tmp_path / "data", ["mitdb"])
    assert not (tmp_path / "data" / "mitdb").exists()


def test_offline_with_no_data_means_simulated(mirrors, monkeypatch, ecglab_command):
    assert open_source(need=["mitdb"], offline=True).simulated
    monkeypatch.setenv("ECGLAB_OFFLINE", "1")
    assert open_source(need=["mitdb"]).simulated
    assert ecglab_command("fetch")[0] == 2
    assert not mirrors.requests


def test_no_network_counts_as_offline_and_says_so(mirrors, monkeypatch, capsys):
    def refuse(*_, **__):
        raise requests.ConnectTimeout

    monkeypatch.setattr(download.pooch, "retrieve", refuse)
    assert open_source(need=["mitdb"]).simulated
    assert "Going on offline" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("fault", "waits"), [("503", [1, 4]), ("cut", [1, 4]), ("hung up", [1, 4]), ("429", [7, 7])]
)
def test_a_passing_fault_is_waited_out(mirrors, tmp_path, fault, waits):
    (mirrors.served / "second" / "100.dat").unlink()
    mirrors.faults["/first/100.dat"] = [fault] * 2
    download.fetch(tmp_path / "data", ["mitdb"])
    assert read(tmp_path / "data/mitdb/100")["MLII"][8] == 1
    assert mirrors.waits == waits and mirrors.requests.count("/second/100.dat") == 1


@pytest.mark.parametrize(
    ("fault", "cause"), [("503", "answers 503"), ("cut", "broke off"), ("portal", "wrong digest")]
)
def test_a_lasting_fault_leaves_the_data_at_hand(mirrors, tmp_path, capsys, fault, cause):
    write(tmp_path / "data/patients/a.csv", Recording(np.arange(9.0)[:, None], 125, ["II"]))
    mirrors.faults |= {f"/{name}/100.dat": [fault] * 9 for name in ("first", "second")}
    source = open_source(need=["patients", "mitdb"])
    assert source.patient_names() == ["a"] and cause in capsys.readouterr().err
    with pytest.raises(InputError, match="no mitdb recordings; 'ecglab fetch mitdb' gets them"):
        source.files("mitdb")


def test_a_set_that_fails_does_not_stop_the_next(mirrors, tmp_path):
    download.MIRRORS["bidmc"] = download.MIRRORS["mitdb"]
    with download.DIGESTS.open("a") as sums:
        print(hashlib.sha256(b"II").hexdigest(), "bidmc/01.csv", file=sums)
    with pytest.raises(InputError, match=r"bidmc/01.csv: .* answers 404"):
        download.fetch(tmp_path / "data", ["bidmc", "mitdb"])
    assert open_source().has("mitdb") and not open_source().has("bidmc")
    (mirrors.served / "first" / "01.csv").write_text("II")
    assert open_source(need=["bidmc"]).has("bidmc")


def test_a_silent_mirror_is_waited_for_once(mirrors, tmp_path, monkeypatch):
    monkeypatch.setattr(transfer, "TIMEOUT", 1)
    mirrors.faults["/first/100.dat"] = ["silent"]
    download.fetch(tmp_path / "data", ["mitdb"])
    assert mirrors.requests == ["/first/100.dat", "/second/100.dat", "/second/100.hea"]


def test_a_certificate_failure_is_called_that(mirrors, tmp_path, monkeypatch):
    def distrust(*_, **__):
        raise requests.exceptions.SSLError(ssl.SSLError(1, "[SSL: CERTIFICATE_VERIFY_FAILED]"))

    monkeypatch.setattr(download.pooch, "retrieve", distrust)
    with pytest.raises(InputError, match=r"certificate of .* REQUESTS_CA_BUNDLE"):
        download.fetch(tmp_path / "data", ["mitdb"])
    assert not mirrors.waits


@pytest.mark.skipif(os.name != "posix", reason="needs POSIX permissions")
def test_downloads_get_the_usual_permissions(mirrors, tmp_path):
    download.fetch(tmp_path / "data", ["mitdb"])
    modes = {file.stat().st_mode for file in (tmp_path / "data/mitdb").glob("100.*")}
    assert modes == {download.DIGESTS.stat().st_mode}


@pytest.mark.parametrize(("right", "wrong"), [(" 360 ", " 250 "), ("MLII", "V5")])
def test_a_changed_header_is_repaired_and_never_just_removed(mirrors, tmp_path, right, wrong):
    download.fetch(tmp_path / "data", ["mitdb"])
    header = tmp_path / "data/mitdb/100.hea"
    original = header.read_text()
    header.write_text(original.replace(right, wrong))
    mirrors.faults |= {f"/{name}/100.hea": ["portal"] for name in ("first", "second")}
    with pytest.raises(InputError, match="does not fit its samples"):
        download.fetch(tmp_path / "data", ["mitdb"])
    assert wrong in header.read_text()
    download.fetch(tmp_path / "data", ["mitdb"])
    assert header.read_text() == original
