"""Downloads, against a server on loopback."""

import hashlib
import threading
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer

import numpy as np
import pytest

from ecglab import InputError, Recording, read
from ecglab.datasets import download
from ecglab.datasets.source import open_source
from ecglab.io import write


@pytest.fixture
def mirrors(tmp_path, monkeypatch):
    """Serve a one-record "mitdb" from the folders `first` and `second`, and log the requests."""
    served, requests = tmp_path / "served", []
    for name in ("first", "second"):
        write(served / name / "100.hea", Recording(np.arange(50.0)[:, None] / 8, 360, ["MLII"]))
    digest = hashlib.sha256((served / "first" / "100.dat").read_bytes()).hexdigest()
    (tmp_path / "sums").write_text(f"{digest}  mitdb/100.dat\n")

    class Handler(SimpleHTTPRequestHandler):
        def log_request(self, *_):
            requests.append(self.path)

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
    server.served, server.requests = served, requests
    yield server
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
        open_source(need=["mitdb"])
    assert not (tmp_path / "data" / "mitdb").exists()


def test_offline_with_no_data_means_simulated(mirrors, monkeypatch, ecglab_command):
    assert open_source(need=["mitdb"], offline=True).simulated
    monkeypatch.setenv("ECGLAB_OFFLINE", "1")
    assert open_source(need=["mitdb"]).simulated
    assert ecglab_command("fetch")[0] == 2
    assert not mirrors.requests


def test_no_network_counts_as_offline_and_says_so(mirrors, monkeypatch, capsys):
    def refuse(*_, **__):
        raise download.requests.ConnectionError

    monkeypatch.setattr(download.pooch, "retrieve", refuse)
    assert open_source(need=["mitdb"]).simulated
    assert "Going on offline" in capsys.readouterr().err
