"""The exporter of papers, and the written report."""

import io
import json
import re
import shutil
import unicodedata
from pathlib import Path

import nbformat
import pandas as pd
import pytest
from nbformat.v4 import new_code_cell, new_markdown_cell, new_notebook, new_output
from pypdf import PdfReader

from ecglab import InputError
from ecglab.datasets.source import Source
from ecglab.report.batch import Outcome
from ecglab.report.paper import Paper
from ecglab.report.paper._document import Document
from ecglab.report.plan import Request
from ecglab.studies._paper import write_paper

ROOT = Path(__file__).parents[2]
SVG = '<svg xmlns="http://www.w3.org/2000/svg" width="2000" height="300"><circle r="9"/></svg>'
TABLE = "| a | b |\n|---|---|\n| 1 | 2 |"


def shown(data):
    return new_code_cell("secret_code()", outputs=[new_output("display_data", data)])


def document(*cells, show_code=False):
    cells = [new_markdown_cell(cell) if isinstance(cell, str) else cell for cell in cells]
    return Document(new_notebook(cells=cells), "essay", show_code)


def words(paper):
    pages = PdfReader(io.BytesIO(paper.pdf())).pages
    found = " ".join(page.extract_text() for page in pages).replace("\xad\n", "")
    return " ".join(unicodedata.normalize("NFKC", found).split())


@pytest.fixture
def calls(monkeypatch):
    """A `Paper`, and the code cell that receives what it shows."""
    cell = new_code_cell("")

    def display(data, raw, metadata):
        cell.outputs.append(new_output("display_data", data, metadata=metadata))

    monkeypatch.setattr("ecglab.report.publisher.display", display)
    return Paper(), cell


def test_sections_figures_tables_and_equations_are_numbered_and_referred_to():
    found = words(
        document(
            "# Title\n\nA. Student\n\n## Abstract\n\nShort.\n\n## One\n\n### Inner {#sec:inner}",
            "See @fig:second, (@tbl:t), @eq:e and @sec:inner. Write to a@b.c.",
            shown({"image/svg+xml": SVG}),
            ": First picture.",
            shown({"image/svg+xml": SVG}),
            ": Second picture. {#fig:second}",
            f"{TABLE}\n\nNo caption.\n\n{TABLE}\n\n: The table. {{#tbl:t}}",
            "$$a = b$$\n\n$$c = d$$ {#eq:e}\n\n## References",
        )
    )
    assert "See Figure 2, (Table 1), Equation 2 and Section 1.1. Write to a@b.c." in found
    for expected in ("Figure 1. First", "Figure 2. Second", "Table 1. The table.", "(2)", "1 One"):
        assert expected in found
    assert "Student Abstract" in found and "2 References" not in found
    assert "{" not in found and "secret" not in found


def test_any_notebook_becomes_a_paper():
    wide = pd.DataFrame([range(1000, 1030)]).to_html()
    long = pd.DataFrame({"n": range(200)}).style.set_caption("Counts").to_html()
    cells = (
        "# A\n\n{{x}} = 1 - 2 // 3\n\n# B",
        shown({"text/html": wide}),
        shown({"text/html": long}),
    )
    paper = document(*cells, show_code=True)
    found = words(paper)
    for expected in (
        "1 A {{x}} = 1 - 2 // 3 2 B",
        "secret_code()",
        "1029",
        "Table 1. Counts",
        "199",
    ):
        assert expected in found
    assert len(PdfReader(io.BytesIO(paper.pdf())).pages) > 2 and not paper.warnings


def test_values_fill_the_prose_and_text_stays_text(calls):
    paper, cell = calls
    name = "*O'Neil* #panic() $x$ @fig:none {{q}} <b>"
    paper.values(q=pd.Series([0.97177])[0], low=-1.6, n=pd.Series([8])[0], name=name)
    found = words(document("{{q:.3f}}, {{q:.0%}}, {{ low:.0f }} dB, {{n}}: {{name}}", cell))
    assert found == f"0.972, 97%, −2 dB, 8: {name} 1"


@pytest.mark.parametrize(
    ("prose", "cause"),
    [
        ("{{other}}", "no value is given for {{other}}"),
        ("{{q:d}}", "{{q:d}} cannot write"),
        ("See @fig:none.", "fig:none"),
    ],
)
def test_a_slip_in_the_prose_is_named(calls, prose, cause):
    paper, cell = calls
    paper.values(q=0.5)
    with pytest.raises(InputError, match=r"^essay: ") as error:
        document(prose, cell).pdf()
    assert cause in str(error.value)


def test_a_failed_check_names_its_sentence(calls):
    paper, cell = calls
    paper.check("RLS leads", True)
    paper.check("Adam trails", False)
    with pytest.raises(InputError) as error:
        document("RLS leads. Here *Adam*\ntrails by 0.03. That is all.", cell)
    assert str(error.value) == 'essay: the results do not support "Here Adam trails by 0.03."'
    edited = document("RLS leads.", cell)
    assert edited.warnings == ['essay: no sentence has the checked words "Adam trails"']
    assert words(edited) == "RLS leads. 1"


def test_a_cell_can_depend_on_a_value(calls):
    paper, cell = calls
    paper.values(some="text", none="")
    cells = [new_markdown_cell(n, metadata={"tags": [f"if:{n}"]}) for n in ("some", "none")]
    assert words(document(*cells, cell)) == "some 1"


@pytest.fixture
def report(tmp_path, monkeypatch):
    """A project that holds the published report's tables, figures and manifests."""
    for part in ("tables", "figures", "manifests"):
        shutil.copytree(ROOT / "reports" / part, tmp_path / "reports" / part)
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("ECGLAB_DATA", raising=False)
    return tmp_path / "reports"


def text_of(path):
    pages = [page.extract_text() for page in PdfReader(path).pages]
    assert 12 <= len(pages) <= 20
    return " ".join(" ".join(pages).replace("\xad\n", "").split())


def test_the_published_paper_is_what_the_published_tables_give(report, ecglab_command):
    status, printed, errors = ecglab_command("report", "--only", "paper")
    assert (status, printed) == (0, f"Paper:   {Path('reports', 'report.pdf')}\n"), errors
    assert "ecglab:" not in errors  # every check has its sentence
    found = text_of(report / "report.pdf")
    assert found == text_of(ROOT / "reports" / "report.pdf")
    rls = pd.read_csv(report / "tables" / "reconstruction_q.csv")["RLS Q1"][:8].mean()
    assert f"Recursive least squares explains {rls:.1%}" in found and "Declaration" not in found


@pytest.mark.slow
def test_the_paper_needs_no_validation_and_stops_at_a_false_claim(report, ecglab_command):
    for table in report.glob("tables/validation_*"):
        table.unlink()
    words = "-p", "author", "Å. O*Neil", "-p", "declaration", "I used #1, $5 and @fig:x."
    assert ecglab_command("report", "--only", "paper", *words)[0] == 0
    found, before = text_of(report / "report.pdf"), (report / "report.pdf").read_bytes()
    assert "Å. O*Neil" in found and "Declaration I used #1, $5 and @fig:x." in found
    assert "leaves out the validation study" in found

    path = report / "tables" / "reconstruction_paired.csv"
    pd.read_csv(path).replace({"Wilcoxon p": {0.015625: 0.5}}).to_csv(path, index=False)
    status, _, errors = ecglab_command("report", "--only", "paper")
    assert status == 1 and 'do not support "Adam trails RLS: it loses on 7 of' in errors
    assert (report / "report.pdf").read_bytes() == before


@pytest.mark.parametrize(
    ("change", "reason"),
    [
        ({"simulated": True}, "it describes the public recordings"),
        ({"inputs": {}}, "was missing or another file"),
        ({"jobs": [{"parameters": {"patient": "5"}}]}, "it needs all eight patients"),
    ],
)
def test_the_paper_is_refused_for_other_data(report, ecglab_command, change, reason):
    path = report / "manifests" / "shock_knn.json"
    path.write_text(json.dumps(json.loads(path.read_bytes()) | change))
    status, _, errors = ecglab_command("report", "--only", "paper")
    assert status == 2 and reason in errors and errors.count("\n") == 1


def test_with_other_settings_the_paper_is_written_only_by_name(report, monkeypatch):
    path = report / "manifests" / "reconstruction.json"
    manifest = json.loads(path.read_bytes())
    manifest["request"]["parameters"] = {"author": "A. Student", "N": 7}
    path.write_text(json.dumps(manifest))
    caution = "its prose explains the published run, and this one changes N"
    outcome, request = Outcome(), Request(Source(Path("data")))
    assert write_paper(request, report, False, outcome) is None
    assert outcome.skipped == {"paper": caution}
    monkeypatch.setattr("ecglab.report.runner.Runner.run", lambda *_: None)
    write_paper(request, report, True, outcome)
    assert outcome.warnings == [f"report.pdf: {caution}"]


def test_the_prose_types_no_result_and_refers_to_all_that_it_numbers():
    cells = nbformat.read(ROOT / "notebooks" / "60_report.ipynb", 4).cells
    printed = (cell for cell in cells if "remove-cell" not in cell.metadata.get("tags", ()))
    markdown = "\n".join(cell.source for cell in printed if cell.cell_type == "markdown")
    prose, references = markdown.split("## References")
    assert not re.findall(r"\d\.\d", prose)
    labels = re.findall(r"\{#(\w+:[\w-]+)\}", prose)
    assert set(labels) == set(re.findall(r"@(\w+:[\w-]*\w)", prose))
    assert sum(label.startswith("eq:") for label in labels) == prose.count("$$") / 2
    listed = set(re.findall(r"^(\w+),.*? \((\d{4})\)", references, re.M))
    citation = r"([A-Z]\w+)(?: and \w+| et al\.)?(?:, | \()(\d{4})\)"
    assert set(re.findall(citation, " ".join(prose.split()))) == listed
