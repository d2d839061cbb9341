"""What a notebook's user sees: errors, figures, and parameters that are set in later cells."""

import json
import sys
from pathlib import Path
from symtable import symtable
from types import SimpleNamespace

import pytest
from IPython import InteractiveShell
from IPython.utils.capture import capture_output
from traitlets.config import Config

from ecglab.datasets.source import open_source
from ecglab.errors import MissingDataError
from ecglab.report import _svg
from ecglab.report.plan import declared_parameters, find_notebook, shipped_notebooks

GATHER = "run.gather('sweep');"
IGNORED = "The gathered results do not use this "


@pytest.fixture
def shell(monkeypatch, tmp_path):
    """An IPython shell in an empty folder."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("IPYTHONDIR", str(tmp_path))
    monkeypatch.setitem(sys.modules, "__main__", sys.modules["__main__"])  # IPython replaces it
    yield InteractiveShell.instance(config=Config(HistoryManager={"enabled": False}))
    InteractiveShell.clear_instance()


@pytest.mark.parametrize(
    ("code", "line"),
    [
        ("ecglab.read('absent.csv')", "absent.csv: no such file in {here}"),
        ("Run('recon', data='data')", "data: no such data folder in {here}"),
        ("Run('recon', data='simulated').patient(9)", "no patient 9"),
        ("ecglab.read('absent.csv', fs=-1)", "-1"),
        ("Run('recon', data='simulated').patient(1, target='X')", "X"),
        ("from ecglab.exercises import check\ncheck(len)", "there is no check for `len`"),
        ("try: 1 / 0\nexcept Exception as cause: raise InputError('a\\nb') from cause", "a b"),
    ],
)
def test_bad_input_shows_as_one_line_and_fails_the_cell(shell, tmp_path, capsys, code, line):
    shell.run_cell("import ecglab\nfrom ecglab import InputError\nfrom ecglab.studies import Run")
    assert not shell.run_cell(code).success
    *_, shown = lines = capsys.readouterr().out.splitlines()
    assert shown.startswith("InputError: ") and not any("Traceback" in each for each in lines)
    assert line.format(here=tmp_path.resolve()) in shown


def test_a_mistake_in_the_code_keeps_its_traceback(shell, capsys):
    shell.run_cell("import ecglab\ntry: ecglab.read('absent.csv')\nexcept ValueError: 1 / 0")
    assert "Traceback" in capsys.readouterr().out


@pytest.mark.parametrize("other", [None, "mitdb/100.hea"])
def test_missing_recordings_get_one_fetch_and_the_simulator(tmp_path, other):
    if other:
        (tmp_path / other).parent.mkdir()
        (tmp_path / other).touch()
    with pytest.raises(MissingDataError) as raised:
        open_source(tmp_path, ["patients"]).patient_names()
    assert str(raised.value).endswith(
        f"'ecglab fetch patients --data \"{tmp_path.resolve()}\"' gets them,"
        ' or set data="simulated" (on the command line, --data simulated)'
    )


@pytest.mark.parametrize(("inches", "has_size"), [(12, False), (9.5, False), (4, True)])
def test_a_wide_figure_is_shown_without_its_size_and_published_with_it(
    shell, tmp_path, inches, has_size
):
    with capture_output() as shown:
        shell.run_cell(
            "from matplotlib.figure import Figure\nfrom ecglab.report.paper import Paper\n"
            f"paper = Paper('.', '.')\npaper.figure('a', Figure(({inches}, 3)))\npaper.reprint('a')"
        )
    drawn, reprinted = (output.data["image/svg+xml"] for output in shown.outputs)
    assert drawn == reprinted and (" width=" in drawn.partition(">")[0]) == has_size
    published = (tmp_path / "figures" / "a.svg").read_text("utf-8")
    assert _svg.sized(drawn) == published and f' width="{72 * inches:g}pt"' in published


def code_cells(path):
    cells = json.loads(path.read_bytes())["cells"]
    return ["".join(cell["source"]) for cell in cells if cell["cell_type"] == "code"]


@pytest.fixture
def deck(shell, monkeypatch, capsys, tmp_path):
    """The noise deck after its parameters cell, on stand-ins for the published recordings.

    No other notebook runs, and `handed` is what they would have been given.
    """

    def prepare(study, request):
        deck.handed = request.parameters
        return []

    def run(*cells):
        capsys.readouterr()
        for cell in cells:
            shell.run_cell(cell, store_history=True).raise_error()
        deck.published = "run" in shell.user_ns and shell.ev("run.as_published")
        return capsys.readouterr().err

    for name in ("patients/1.csv", "mitdb/1.hea", "nstdb/1.hea", "ptbdb/1.hea", "noise/1.hea"):
        (tmp_path / name).parent.mkdir()
        (tmp_path / name).touch()
    monkeypatch.setenv("ECGLAB_DATA", str(tmp_path))
    monkeypatch.setattr("ecglab.studies.batch.prepare", prepare)
    monkeypatch.setattr("ecglab.studies._as_published.other_input", lambda *_: None)
    monkeypatch.setattr("ecglab.studies._as_published.edited", lambda _: [])
    start = "from ecglab.studies import Run\nrun = Run('noise', data, results=results)\n"
    parameters = code_cells(find_notebook("29_noise_deck"))[0]
    deck = SimpleNamespace(run=run, start=start, parameters=parameters)
    run(parameters)
    return deck


def test_a_parameter_of_the_notebook_itself_is_used_if_it_is_set_before_the_run(deck):
    assert deck.run("seed = 3", deck.start + GATHER) == ""
    assert deck.handed == {"seed": 3} and not deck.published


@pytest.mark.parametrize(
    ("cell", "name"),
    [
        ("repeats = 2", "repeats"),
        ("own_code = False", "own_code"),  # their default, which the study might overrule
        ("n, draws = 2, 4", "draws"),
        ("import numpy as np\nrates = np.arange(60, 62)", "rates"),
        ("snrs = range(3)", "snrs"),
        ("if True:\n    repeats = 2", "repeats"),
    ],
)
def test_one_that_only_the_others_declare_is_reported_even_if_overwritten(deck, cell, name):
    said = deck.run(cell, deck.start + GATHER + "rates = run.gather('rates')")
    assert said.startswith(f"{IGNORED}{name}.") and said.count("\n") == 1
    assert deck.handed == {} and deck.published


@pytest.mark.parametrize("cells", [("repeats = 2", GATHER), (GATHER, "repeats = 2")])
def test_it_is_reported_once_and_used_when_the_advice_is_followed(deck, cells):
    said = deck.run(deck.start, *cells, "pass")
    assert said.startswith(IGNORED + "repeats.") and said.count("\n") == 1
    assert deck.handed == {} and deck.published
    assert deck.run(deck.parameters + "\nrepeats = 2", deck.start + GATHER, "repeats = 2") == ""
    assert deck.handed == {"repeats": 2} and not deck.published


@pytest.mark.parametrize(
    ("cell", "reported", "published"),
    [
        ("snr = 9", None, False),  # only the deck uses it, so nothing is lost
        ("seed = 3", "seed", False),
        ("data = 'simulated'", "data", True),
        ("patient = 4", "patient", True),
        ("author = 'Ada'", None, True),
    ],
)
def test_a_deck_is_as_published_until_it_draws_with_another_value(deck, cell, reported, published):
    assert deck.run(deck.start + GATHER) == "" and deck.published
    said = deck.run(f"{cell}\nat_once = run.as_published", f"assert at_once == {published}")
    assert said.startswith(f"{IGNORED}{reported}.") if reported else said == ""


def test_a_table_is_no_parameter(deck):
    others = ["rates = run.gather('rates')", "draws = []\ndraws.append(rates)"]
    for _ in range(2):  # the second Run All finds those variables there
        assert deck.run(deck.parameters, deck.start + GATHER, *others) == ""
        assert deck.handed == {} and deck.published


RELEASED = sorted(Path(__file__).parents[1].glob("release/*/notebooks"))


@pytest.mark.parametrize("folder", [shipped_notebooks(), *RELEASED])
def test_no_gathering_notebook_reuses_a_parameters_name_except_for_tables(folder):
    harmless = {"parts", "rates", "gaps", "reference"}  # three tables, and one that keeps its value
    declared = {path: declared_parameters(path) for path in folder.glob("*.ipynb")}
    for path in (path for path in declared if "results" in declared[path]):
        # Studies 1 and 4 share their notebooks.
        study = "14" if path.name[0] in "14" else path.name[0]
        taken = {name for each in declared if each.name[0] in study for name in declared[each]}
        symbols = symtable("\n".join(code_cells(path)[1:]), path.name, "exec").get_symbols()
        written = {each.get_name() for each in symbols if each.is_assigned() or each.is_imported()}
        assert taken & written <= harmless, path.name
