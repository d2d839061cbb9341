import base64
import io
import re
import subprocess
import sys
import unicodedata

import nbformat
import pandas as pd
import pytest
from nbformat.v4 import new_code_cell, new_markdown_cell, new_notebook, new_output
from pptx import Presentation
from pypdf import PdfReader
from traitlets.config import Config

from ecglab import InputError
from ecglab.plot import style
from ecglab.report import text
from ecglab.report._notes import with_notes
from ecglab.report.markup import pipe_table
from ecglab.report.paper._exporter import PDFPaperExporter
from ecglab.report.publisher import Publisher
from ecglab.report.slides.deck import Deck
from ecglab.report.slides.exporters import PDFSlidesExporter

AWKWARD = [
    "#panic()",
    "$a_b$",
    "=1+1",
    "- x",
    "1. y",
    "a--b",
    "<b>",
    "*z*",
    "@r",
    "//c",
    "a|b",
    "\\d",
]


def cell(source, kind="slide"):
    return new_markdown_cell(source, metadata={"slideshow": {"slide_type": kind}})


def shown(data, **metadata):
    return new_code_cell(
        "secret_code()", outputs=[new_output("display_data", data, metadata=metadata)]
    )


def deck(*cells, show_code=False):
    return Deck(new_notebook(cells=list(cells)), "talk.ipynb", show_code)


def pages(pdf):
    return PdfReader(io.BytesIO(pdf)).pages


def pptx_text(slide):
    shapes = list(slide.shapes)
    cells = [cell for shape in shapes if shape.has_table for cell in shape.table.iter_cells()]
    return [each.text for each in [*(s for s in shapes if s.has_text_frame), *cells]]


def test_slide_metadata_decides_what_goes_where():
    kinds = {"## One": "slide", "more": "fragment", "hidden": "skip", "aside": "notes"}
    made = deck(*(cell(*pair) for pair in kinds.items()), cell("## Two", "subslide"))
    first, second = pages(made.pdf())
    assert first.extract_text().split() == ["One", "more", "1"]
    assert second.extract_text().split() == ["Two", "2"]
    assert first.mediabox.width / first.mediabox.height == pytest.approx(16 / 9)
    slides = Presentation(io.BytesIO(made.pptx())).slides
    assert [slide.shapes.title.text for slide in slides] == ["One", "Two"]
    assert slides[0].notes_slide.notes_text_frame.text == "aside"


def test_generated_notes_leave_the_slide_and_lose_their_markup(monkeypatch):
    outputs = []

    def display(data, raw, metadata):
        outputs.append(new_output("display_data", data, metadata=metadata))

    monkeypatch.setattr("ecglab.report.publisher.display", display)
    run = Publisher()
    for name in ("a_b", "c"):
        with run.finding(text(name), with_notes("Seen.", f"**Said** of {text(name)}.")):
            pass
    talk = deck(new_code_cell("", outputs=outputs))
    slides = Presentation(io.BytesIO(talk.pptx())).slides
    assert [s.notes_slide.notes_text_frame.text for s in slides] == ["Said of a_b.", "Said of c."]
    assert not any("Said" in page.extract_text() for page in pages(talk.pdf()))


@pytest.mark.parametrize("exporter", [PDFSlidesExporter, PDFPaperExporter])
def test_hidden_cells_stay_hidden(exporter):
    cells = [shown({"text/plain": f"output_{tag}"}) for tag in ("cell", "input", "result")]
    for each, tag in zip(cells, ("cell", "input", "result"), strict=True):
        each.source, each.metadata.tags = f"code_{tag}", [tag]
    hidden = {"remove_cell_tags": {"cell"}, "remove_input_tags": {"input"}}
    config = Config({"TagRemovePreprocessor": hidden | {"remove_all_outputs_tags": {"result"}}})
    pdf, _ = exporter(config).from_notebook_node(new_notebook(cells=cells))
    words = re.findall(r"\w+_\w+", pages(pdf)[0].extract_text())
    assert words == ["output_input", "code_result"]


def test_a_stylers_caption_comes_without_its_name():
    table = pd.DataFrame({"rate": [61]}).style.set_caption("Rates").to_html()
    words = pages(deck(shown({"text/html": table})).pdf())[0].extract_text()
    assert "Rates" in words and "61" in words and "T_" not in words


def test_characters_without_a_glyph_are_named():
    svg = '<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 50 20"><text y="15">한</text></svg>'
    (warning,) = deck(cell("## 心率 ЭКГ λ x₁"), shown({"image/svg+xml": svg})).warnings
    assert "the characters 心率한," in warning
    assert not deck(cell("## ЭКГ λ x₁ 𝒜 ⨌")).warnings  # the last two are in the maths font alone


def test_figures_stay_vector_and_maths_is_typeset():
    fig, ax = style.figure(height=3)
    ax.set_xlabel(style.label("$lead_1$"))
    source = "## T\n$$\\lambda\n- \\sum_i x_i$$\n\\begin{align}\na &= \\beta\n\\end{align}"
    made = deck(cell(source), shown({"image/svg+xml": style.to_svg(fig)}))
    (page,) = pages(made.pdf())
    assert not page.images
    assert all(part in page.extract_text() for part in ("∑", "𝜆", "𝛽", "$lead_1$"))
    (slide,) = Presentation(io.BytesIO(made.pptx())).slides
    assert sum(hasattr(shape, "image") for shape in slide.shapes) == 2


def test_users_text_stays_text():
    table = pipe_table([AWKWARD[:6], AWKWARD[6:]], [False] * 6)
    made = deck(cell(f"## T\n{table}"), *(cell(f"## {text(w)}\n{text(w)}") for w in AWKWARD))
    texts = [page.extract_text() for page in pages(made.pdf())]
    slides = list(Presentation(io.BytesIO(made.pptx())).slides)
    for number, word in enumerate(AWKWARD, 1):
        assert word in texts[0] and word in pptx_text(slides[0])
        assert texts[number].count(word) == pptx_text(slides[number]).count(word) == 2


@pytest.mark.parametrize(
    ("content", "how"),
    [
        ("- line\n" * 40, "too tall"),
        (pipe_table([["column"] * 30, ["0.1234"] * 30], [True] * 30), "too wide"),
        ("$$" + "+".join(["x_i"] * 80) + "$$", "too wide"),
        ("```\n" + "m" * 200 + "\n```", "too wide"),
    ],
)
def test_overflow_names_the_slide(content, how):
    with pytest.raises(InputError, match=rf'talk.ipynb: slide 2 \("Full"\) overflows: it is {how}'):
        deck(cell("## Fine"), cell(f"## Full\n{content}")).pdf()


def test_one_stamped_output_stamps_every_slide():
    output = shown({"text/markdown": "## Two"}, ecglab={"stamp": "SIMULATED", "new_slide": True})
    made = deck(cell("# Cover"), output)
    assert ["SIMULATED" in page.extract_text() for page in pages(made.pdf())] == [True, True]
    assert all("SIMULATED" in pptx_text(s) for s in Presentation(io.BytesIO(made.pptx())).slides)


def test_a_picture_is_never_fetched():
    with pytest.raises(InputError, match="is not an SVG, PNG, JPEG or GIF file here"):
        deck(cell("![](missing.png)"))


def test_nbconvert_finds_the_exporter(tmp_path):
    from nbconvert.exporters import get_export_names, get_exporter

    if "pdfslides" not in get_export_names():
        pytest.skip("ecglab is not installed, so its exporter is not registered")
    assert get_exporter("pdfpaper") is PDFPaperExporter

    def convert(cells, *flags):
        nbformat.write(new_notebook(cells=cells), tmp_path / "any.ipynb")
        command = [sys.executable, "-m", "nbconvert", "--to", "pdfslides", "any.ipynb", *flags]
        done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
        return done, PdfReader(tmp_path / "any.pdf").pages[0].extract_text()

    cells = [
        cell("## T"),
        shown({"text/html": "<table><tr><th>a</th></tr><tr><td>42</td></tr></table>"}),
    ]
    assert {"secret_code()", "42"} <= set(convert(cells)[1].split())
    assert "secret_code" not in convert(cells, "--no-input")[1]
    done, kept = convert([cell("## Long\n" + "- line\n" * 50)])
    assert done.returncode == 2 and "overflows" in done.stderr and "Traceback" not in done.stderr
    assert "42" in kept


def sketch(folder):
    fig, _ = style.figure(height=1)
    fig.savefig(folder / "sketch.png", dpi=20)
    return base64.b64encode((folder / "sketch.png").read_bytes()).decode()


@pytest.mark.parametrize(
    "markdown",
    [
        '<img src="sketch.png" width="400"/>',
        "Look: <IMG SRC='sketch.png'> there",
        '<center>\n<img src="sketch.png">\n</center>',
        '- item\n\n  <p align="center"><img src="sketch.png"></p>',
        '<img src="data:image/png;base64,{content}">',
    ],
)
def test_html_pictures_are_drawn(tmp_path, markdown):
    source = f"## Picture\n{markdown.format(content=sketch(tmp_path))}"
    made = Deck(new_notebook(cells=[cell(source)]), "talk.ipynb", False, tmp_path)
    assert len(pages(made.pdf())[0].images) == 1
    assert not made.warnings


@pytest.mark.parametrize("formula", ["$ \\alpha $", "$\\alpha $", "$  \\alpha$"])
def test_a_formula_may_have_spaces_inside_its_dollars(formula):
    made = deck(cell(f"## Step\nIt is {formula}, for $5 or $6, and `$ x $` is code."))
    words = unicodedata.normalize("NFKC", pages(made.pdf())[0].extract_text())
    assert "α" in words and "alpha" not in words
    assert "$5 or $6" in words and "$ x $" in words


def test_the_text_of_an_html_block_is_kept():
    made = deck(cell('## Box\n<div class="alert">Mind the <b>gap</b></div>\n\n<!-- private -->'))
    words = pages(made.pdf())[0].extract_text()
    assert "Mind the gap" in words and "private" not in words
    assert not made.warnings


@pytest.mark.parametrize(
    ("content", "named"),
    [
        (cell('<video src="a.mp4"></video>', "-"), "<video>"),
        (cell('<img src="absent.png">', "-"), "absent.png"),
        (cell('so <font color="red">red</font>', "-"), "<font>"),
        (cell("$\\nosuchcommand{x}$", "-"), "nosuchcommand"),
        (nbformat.v4.new_raw_cell("raw"), "raw cell"),
        (shown({"text/html": "<iframe src='a.html'></iframe>"}), "<iframe>"),
        (shown({"application/vnd.jupyter.widget-view+json": {}, "text/plain": "w"}), "widget"),
        (shown({"application/vnd.plotly.v1+json": {}}), "plotly"),
    ],
)
def test_what_is_left_out_is_named(content, named):
    made = deck(cell("## Title\nwords"), content)
    assert "words" in pages(made.pdf())[0].extract_text()
    [warning] = made.warnings
    assert warning.startswith("talk.ipynb: ") and named in warning
