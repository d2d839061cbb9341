"""Other people's machines. Windows is imitated with mocks, and has not been run."""

import errno
import importlib.util
import io
import os
import signal
import subprocess
import sys
from pathlib import Path

import pypandoc
import pytest

from ecglab import InputError, cli, jit_cache
from ecglab.datasets.source import Source
from ecglab.files import replacing_together

ROOT = Path(__file__).parents[1]
posix = pytest.mark.skipif(os.name != "posix", reason="needs POSIX permissions and scripts")


def script(name):
    spec = importlib.util.spec_from_file_location(Path(name).stem, ROOT / name)
    module = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return module


def python(*words, **variables):
    environment = os.environ | variables
    return subprocess.run([sys.executable, *words], env=environment, capture_output=True)


@pytest.mark.parametrize("encoding", ["cp1252", "ascii"])
def test_output_survives_a_code_page(encoding, monkeypatch):
    monkeypatch.setattr(sys, "stdout", io.TextIOWrapper(written := io.BytesIO(), encoding))
    monkeypatch.setattr(cli, "_dispatch", lambda words: print("σ in samples") or 0)
    assert cli.main([]) == 0
    assert written.getvalue().strip() == rb"\u03c3 in samples"


def test_help_survives_cp1252():
    done = python("-m", "ecglab", "--zc", "--help", PYTHONIOENCODING="cp1252")
    assert (done.returncode, done.stderr) == (0, b"") and b"--sigma" in done.stdout


def test_a_closed_pipe_is_no_error():
    reading, writing = os.pipe()
    os.close(reading)
    command = [sys.executable, "-m", "ecglab", "--help"]
    done = subprocess.run(command, stdout=writing, stderr=subprocess.PIPE)
    os.close(writing)
    assert (done.returncode, done.stderr) == (0, b"")


@pytest.mark.parametrize(
    ("platform", "file", "status"), [("win32", None, 0), ("win32", "a?.csv", 2), ("linux", None, 2)]
)
def test_on_windows_a_closed_pipe_is_einval(monkeypatch, tmp_path, platform, file, status):
    def fail(words):
        raise OSError(errno.EINVAL, "Invalid argument", file)

    with (tmp_path / "out").open("w") as out, monkeypatch.context() as patch:
        patch.setattr(cli, "_dispatch", fail)
        patch.setattr(sys, "stdout", out)
        patch.setattr(sys, "platform", platform)
        assert cli.main([]) == status


def test_a_file_open_in_powerpoint_leaves_everything_as_it_was(tmp_path, monkeypatch):
    before = {"deck.pdf": "old", "deck.pptx": "old", "table.csv": "old"}
    for name, content in before.items():
        (tmp_path / name).write_text(content)
    replace = Path.replace

    def refuse_the_open_file(source, target):
        if Path(target).suffix == ".pptx":
            raise PermissionError(errno.EACCES, "Access is denied")
        return replace(source, target)

    monkeypatch.setattr(Path, "replace", refuse_the_open_file)
    monkeypatch.setattr(sys, "platform", "win32")
    refused = pytest.raises(InputError, match=r"deck\.pptx: .* open in another program")
    with refused, replacing_together() as draft_of:
        for name in ("added.svg", *before):
            draft_of(tmp_path / name).write_text("new")
    assert {file.name: file.read_text() for file in tmp_path.iterdir()} == before


def test_a_data_set_is_its_visible_files(tmp_path):
    litter = ["mitdb/._100.hea", "mitdb/.DS_Store", "vfdb/._418.hea", "vfdb/418.dat"]
    for name in ["mitdb/100.hea", "mitdb/100.dat", "bidmc/bidmc_01_Signals.csv", *litter]:
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).touch()
    source = Source(tmp_path)
    assert source.records("mitdb") == [tmp_path / "mitdb" / "100"]
    assert [file.name for file in source.files("mitdb")] == ["100.dat", "100.hea"]
    assert source.has("bidmc") and not source.has("vfdb") and not source.has("ptbdb")
    with pytest.raises(InputError, match="'ecglab fetch vfdb --data "):
        source.files("vfdb")


@posix
def test_compiled_code_finds_a_private_folder_on_a_read_only_machine(tmp_path, monkeypatch):
    (tmp_path / "file").touch()  # nothing can be made below a file, even by root
    monkeypatch.setattr(jit_cache, "_usual_folders", lambda: [str(tmp_path / "file" / "numba")])
    monkeypatch.setattr(jit_cache.tempfile, "tempdir", str(tmp_path))
    monkeypatch.setattr(jit_cache.os, "environ", {})
    monkeypatch.delitem(sys.modules, "numba", raising=False)

    def provided():
        jit_cache.provide()
        return Path(os.environ["NUMBA_CACHE_DIR"])

    first = provided()
    assert first.parent == tmp_path and provided() == first
    first.chmod(0o777)
    assert provided() != first and provided().stat().st_mode & 0o777 == 0o700
    os.environ.clear()
    monkeypatch.setattr(jit_cache, "_usual_folders", lambda: [str(tmp_path / "home" / "numba")])
    jit_cache.provide()
    assert "NUMBA_CACHE_DIR" not in os.environ


@posix
def test_a_newer_pandoc_on_the_path_is_passed_over(tmp_path, monkeypatch):
    (tmp_path / "pandoc").write_text("#!/bin/sh\necho pandoc 99.0\n")
    (tmp_path / "pandoc").chmod(0o755)
    monkeypatch.setenv("PATH", f"{tmp_path}{os.pathsep}{os.environ['PATH']}")
    monkeypatch.delenv("PYPANDOC_PANDOC", raising=False)
    monkeypatch.setitem(vars(pypandoc), "__pandoc_path", None)
    from ecglab.report.slides.pandoc import convert

    assert convert("*a*", "gfm", "html").text.strip() == "<p><em>a</em></p>"


def test_the_launcher_falls_back_on_versions_that_have_wheels(tmp_path, monkeypatch):
    launcher, tried = script("run_all.py"), []
    monkeypatch.setattr(launcher, "VENV", tmp_path)
    monkeypatch.setattr(launcher, "has", lambda requirement: False)
    monkeypatch.setattr(
        launcher, "succeeds", lambda command: tried.append(command) or "--constraint" not in command
    )
    launcher.find_python(testing=False)
    assert len(tried) == 3 and "--prefer-binary" in tried[-1]


@pytest.mark.parametrize("during", ["installation", "command"])
def test_on_windows_ctrl_c_ends_the_launcher_quietly(monkeypatch, during):
    def interrupt(*_):
        signal.raise_signal(signal.SIGINT)
        return 130

    launcher = script("run_all.py")
    earlier = signal.signal(signal.SIGINT, signal.default_int_handler)
    with monkeypatch.context() as patch:
        patch.setattr(launcher, "find_python", interrupt if during == "installation" else str)
        patch.setattr(subprocess, "call", interrupt)
        patch.setattr(os, "environ", {})
        patch.setattr(sys, "platform", "win32")
        try:
            status = launcher.main(["verify"])
        except KeyboardInterrupt:
            status = "a traceback"
    signal.signal(signal.SIGINT, earlier)
    assert status == 130


@pytest.mark.skipif(not (ROOT / ".ci").is_dir(), reason="the source archive has no .ci")
def test_the_readme_check_finds_the_commands():
    text = (
        "ecglab is a report. Use `ecglab` or `python run_all.py\nlab`.\n"
        "```sh\npython run_all.py  # all\npython run_all.py test\necglab fill 'a b.csv' # c\n```\n"
        "ecglab reads files.\n```python\necglab = 1\n```\n"
    )
    assert script(".ci/readme.py").commands(text) == [["lab"], [], ["fill", "a b.csv"]]


def test_only_the_call_that_compiles_says_so(tmp_path):
    code = (
        "import ecglab, numpy; ecglab.reconstruction.Regressors(numpy.ones((2, 1)), 0).rows(0, 2)"
    )
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
    first, second = (
        subprocess.run(
            [sys.executable, "-c", code],
            env=environment,
            capture_output=True,
            text=True,
            check=True,
        )
        for _ in range(2)
    )
    assert first.stderr.startswith("Compiling") and first.stderr.count("\n") == 1
    assert second.stderr == ""
