"""The exporter of papers, and the written report."""

import io
import unicodedata

import pandas as pd
import pytest
from nbformat.v4 import new_code_cell, new_markdown_cell, new_notebook, new_output
from pypdf import PdfReader

from ecglab import InputError
from ecglab.report.paper import Paper
from ecglab.report.paper._document import Document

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
