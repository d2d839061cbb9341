"""Build the report, installing what it needs into .venv if this Python lacks it.

python run_all.py [--data DIR] [--out DIR] [--only NAME] [--patients 2 5] [-p NAME VALUE]
python run_all.py test        run the tests; with --all, also those that build whole reports
python run_all.py lab         explore in JupyterLab
python run_all.py COMMAND     any other ecglab command, such as verify or fill
"""

import hashlib
import os
import re
import signal
import subprocess
import sys
from importlib import metadata
from pathlib import Path

ROOT = Path(__file__).resolve().parent
VENV = ROOT / ".venv"


def has(requirement: str) -> bool:
    """Return whether this Python meets a requirement of the form name or name>=version."""
    name, _, least = requirement.partition(">=")
    try:
        found = metadata.version(name)
    except metadata.PackageNotFoundError:
        return False
    return [*map(int, re.findall(r"\d+", found))] >= [*map(int, re.findall(r"\d+", least))]


def find_python(testing: bool) -> str:
    """Return a Python that has the dependencies: this one, or that of .venv."""
    import tomllib

    settings = (ROOT / "pyproject.toml").read_text(encoding="utf-8")
    project = tomllib.loads(settings)["project"]
    extras = project["optional-dependencies"]["test"] if testing else []
    if all(map(has, project["dependencies"] + extras)):
        return sys.executable
    python = str(VENV / ("Scripts/python.exe" if os.name == "nt" else "bin/python"))
    wanted = f"{ROOT}{settings}".encode() + (ROOT / "constraints.txt").read_bytes()
    receipt = VENV / f"installed-{hashlib.sha256(wanted).hexdigest()[:12]}"
    if not (receipt.exists() and Path(python).exists()):
        print(f"Installing the dependencies into {VENV}. This happens once.", file=sys.stderr)
        install = [python, "-m", "pip", "install", "--quiet", "--editable", ".[test]"]
        # The pinned versions may have no wheels for this machine, as Numba has none for Intel Macs.
        # Then the latest that have wheels will do.
        pinned = ["--constraint", "constraints.txt", "--only-binary", "numba,llvmlite"]
        if not succeeds([sys.executable, "-m", "venv", str(VENV)]) or not (
            succeeds([*install, *pinned]) or succeeds([*install, "--prefer-binary"])
        ):
            sys.exit("run_all.py: the dependencies could not be installed; see above")
        receipt.touch()
    return python


def succeeds(command: list[str]) -> bool:
    """Run a step of the installation, keeping standard output free for results."""
    return subprocess.call(command, cwd=ROOT, stdout=sys.stderr) == 0


def main(words: list[str]) -> int:
    """Hand over to pytest or to the `ecglab` command."""
    if sys.version_info < (3, 11):  # noqa: UP036
        sys.exit("run_all.py: ecglab needs Python 3.11 or newer")
    testing = words[:1] == ["test"]
    try:
        python = find_python(testing)
    except KeyboardInterrupt:
        print("run_all.py: interrupted", file=sys.stderr)
        return 130
    paths = [str(ROOT / "lib"), os.environ.get("PYTHONPATH", "")]
    os.environ["PYTHONPATH"] = os.pathsep.join(filter(None, paths))
    if testing:
        if os.path.isdir(data := os.environ.get("ECGLAB_DATA", "")):  # noqa: PTH112
            os.environ["ECGLAB_DATA"] = str(Path(data).resolve())
        os.chdir(ROOT)
        command = [python, "-m", "pytest", "--numprocesses=auto", "--maxprocesses=4", *words[1:]]
    else:
        os.environ.setdefault("ECGLAB_PROJECT", str(ROOT))
        named = words and (words[0][:1] != "-" or {"--zc", "--baseline", "--shock"} & {*words})
        command = [python, "-m", "ecglab", *([] if named else ["report"]), *words]
    if sys.platform != "win32":
        os.execv(python, command)  # so that Ctrl-C and kill reach the command itself
    # Ctrl-C reaches the command too: wait for it to clear up, and pass its status on.
    signal.signal(signal.SIGINT, lambda *_: None)
    return subprocess.call(command)


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
