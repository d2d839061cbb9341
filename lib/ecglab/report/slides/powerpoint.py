"""The same slides for PowerPoint.

Titles, text and tables stay editable. Figures, and formulas that plain text cannot spell, are cut
from the typeset page, so they look the same in every viewer.
"""

import io
from typing import Any

from lxml import html
from PIL import Image, ImageChops
from pptx import Presentation
from pptx.dml.color import RGBColor
from pptx.enum.text import MSO_ANCHOR, MSO_AUTO_SIZE, PP_ALIGN
from pptx.util import Pt

from ecglab.report.slides.outline import Outline
from ecglab.report.slides.pandoc import Node, plain

PPI = 144
# In points, as in theme.typ.
_WIDTH, _HEIGHT, _MARGIN = 960, 540, 48
_BODY = _WIDTH - 2 * _MARGIN
_INK, _ACCENT, _GREY, _WARNING = "1B1B1B", "0B4F7C", "666666", "D55E00"
_ROW_FILLS = ("DCE9F2", "FFFFFF", "F4F6F8")  # header, odd, even
_TITLE_ONLY = 5  # among the layouts of python-pptx's template


def write_pptx(outline: Outline, title: str, layouts: list[Any], pages: list[bytes]) -> bytes:
    """Return a PowerPoint file, given where Typst put each block and each page as PNG."""
    deck = Presentation()
    deck.slide_width, deck.slide_height = Pt(_WIDTH), Pt(_HEIGHT)
    deck.core_properties.title = title[:255]
    deck.core_properties.last_modified_by = deck.core_properties.comments = ""
    blocks = [b for s in outline.slides for b in ({"t": "Para", "c": s.title}, *s.blocks)]
    texts = outline.render([block for block in blocks if block["t"] != "Picture"], "html")
    elements = (html.fromstring(each or "<p></p>") for each in texts)
    for number, (slide, layout, page) in enumerate(
        zip(outline.slides, layouts, pages, strict=True), 1
    ):
        sheet = deck.slides.add_slide(deck.slide_layouts[_TITLE_ONLY])
        shapes, typeset = sheet.shapes, Image.open(io.BytesIO(page))
        _band(shapes, 72 if slide.cover else 8)
        heading = shapes.title
        heading.left, heading.top, heading.width, heading.height = _box(*layout["title"])
        _write(heading.text_frame, next(elements), layout["title-size"], _ACCENT, bold=True)
        for block, box in zip(slide.blocks, layout["boxes"], strict=True):
            element = None if block["t"] == "Picture" else next(elements)
            if element is None or _needs_typesetting(element):
                _cut_out(shapes, typeset, box, block, plain(slide.title))
            elif element.tag == "table":
                _table(shapes, element, box, 0.9 * layout["size"])
            else:
                _write(shapes.add_textbox(*_box(*box)).text_frame, element, layout["size"])
        _footer(shapes, title if number > 1 else "", PP_ALIGN.LEFT, _GREY)
        _footer(shapes, str(number), PP_ALIGN.RIGHT, _GREY)
        _footer(shapes, outline.stamp or "", PP_ALIGN.CENTER, _WARNING)
        if slide.notes:
            sheet.notes_slide.notes_text_frame.text = slide.notes.strip()
    buffer = io.BytesIO()
    deck.save(buffer)
    return buffer.getvalue()


def _box(top: float, height: float) -> tuple[Pt, Pt, Pt, Pt]:
    # Typst measures from the top of the capitals, PowerPoint from the top of the line.
    return Pt(_MARGIN), Pt(top - 5), Pt(_BODY), Pt(height + 10)


def _band(shapes: Any, height: int) -> None:
    band = shapes.add_shape(1, 0, 0, Pt(_WIDTH), Pt(height))
    band.fill.solid()
    band.fill.fore_color.rgb = RGBColor.from_string(_ACCENT)
    band.line.fill.background()
    band.shadow.inherit = False


def _footer(shapes: Any, words: str, align: PP_ALIGN, colour: str) -> None:
    if words:
        element = html.Element("p")
        element.text = words
        frame = shapes.add_textbox(*_box(515, 8)).text_frame
        _write(frame, element, 12, colour, bold=colour == _WARNING)
        frame.paragraphs[0].alignment = align


def _needs_typesetting(element: Any) -> bool:
    """Pandoc spells simple maths as text, and leaves the rest between dollar signs."""
    spans = element.find_class("math")
    return any("display" in span.classes or "$" in span.text_content() for span in spans)


def _cut_out(shapes: Any, page: Image.Image, box: list[float], block: Node, title: str) -> None:
    scale, (top, height) = PPI / 72, box
    bleed = 0 if block["t"] == "Picture" else 7  # letters reach beyond their measured line
    area = [round(scale * x) for x in (0, top - bleed, _WIDTH, top + height + bleed)]
    image = page.crop((area[0], area[1], area[2], area[3])).convert("RGB")
    ink = ImageChops.invert(image).getbbox()
    if ink:
        buffer = io.BytesIO()
        image.crop(ink).quantize(256, Image.Quantize.FASTOCTREE).save(buffer, "png")
        corner = Pt(ink[0] / scale), Pt((area[1] + ink[1]) / scale)
        picture = shapes.add_picture(buffer, *corner, width=Pt((ink[2] - ink[0]) / scale))
        picture.element.nvPicPr.cNvPr.set("descr", plain(block).strip() or f"Figure: {title}")


def _table(shapes: Any, element: Any, box: list[float], size: float) -> None:
    rows = [row.xpath("th|td") for row in element.iter("tr")]
    lengths = [[len(cell.text_content()) for cell in row] for row in rows]
    widths = [size * (0.52 * max(column) + 1.4) for column in zip(*lengths, strict=True)]
    # The widest column gives way first, as it is the one that can wrap.
    while sum(widths) > _BODY:
        widths[widths.index(max(widths))] -= 2
    place = Pt((_WIDTH - sum(widths)) / 2), Pt(box[0]), Pt(sum(widths)), Pt(box[1])
    table = shapes.add_table(len(rows), len(widths), *place).table
    for column, width in zip(table.columns, widths, strict=True):
        column.width = Pt(width)
    for y, row in enumerate(rows):
        table.rows[y].height = Pt(min(box[1] / len(rows), 1.4 * size))
        for x, source in enumerate(row):
            cell = table.cell(y, x)
            cell.margin_top = cell.margin_bottom = 0
            cell.vertical_anchor = MSO_ANCHOR.MIDDLE
            cell.fill.solid()
            cell.fill.fore_color.rgb = RGBColor.from_string(_ROW_FILLS[y and 2 - y % 2])
            paragraph = cell.text_frame.paragraphs[0]
            paragraph.font.size = Pt(size)
            paragraph.alignment = PP_ALIGN.RIGHT if "right" in source.get("style", "") else None
            _runs(paragraph, source, size, _INK, {"strong"} if y == 0 else set())


def _write(frame: Any, element: Any, size: float, colour: str = _INK, bold: bool = False) -> None:
    """Fill a text frame from a paragraph, a list or a block of code."""
    frame.word_wrap, frame.auto_size = True, MSO_AUTO_SIZE.NONE
    frame.vertical_anchor = MSO_ANCHOR.TOP
    frame.margin_left = frame.margin_right = frame.margin_top = frame.margin_bottom = 0
    for index, item in enumerate(list(element.iter("li")) or [element]):
        paragraph = frame.add_paragraph() if index else frame.paragraphs[0]
        paragraph.alignment = PP_ALIGN.LEFT
        if item.tag == "li":
            paragraph.space_after = Pt(0.3 * size)
            _bullet(paragraph, item, size)
        _runs(paragraph, item, size, colour, {"strong"} if bold else set())


def _bullet(paragraph: Any, item: Any, size: float) -> None:
    properties = paragraph._p.get_or_add_pPr()
    properties.set("marL", str(Pt(size * len(item.xpath("ancestor-or-self::li")))))
    properties.set("indent", str(-Pt(size)))
    numbered = item.getparent().tag == "ol"
    tag, value = ("buAutoNum", {"type": "arabicPeriod"}) if numbered else ("buChar", {"char": "•"})
    properties.append(properties.makeelement(properties.tag.replace("pPr", tag), value))


def _runs(paragraph: Any, element: Any, size: float, colour: str, styles: set[str]) -> None:
    styles = styles | {element.tag}

    def add(words: str | None) -> None:
        lines = (words or "").split("\n") if "pre" in styles else [(words or "").replace("\n", "")]
        for index, line in enumerate(lines):
            if index:
                paragraph.add_line_break()
            if line:
                run = paragraph.add_run()
                run.text, font = line, run.font
                font.name = "Courier New" if "code" in styles else "Times New Roman"
                font.size = Pt(size * (0.8 if "code" in styles else 0.97))
                font.bold, font.italic = bool(styles & {"strong", "h2", "h3"}), "em" in styles
                font.color.rgb = RGBColor.from_string(colour)
                if styles & {"sub", "sup"}:
                    font._element.set("baseline", "30000" if "sup" in styles else "-25000")

    add(element.text)
    for child in element:
        if child.tag == "br":
            paragraph.add_line_break()
        elif child.tag not in ("ul", "ol"):
            _runs(paragraph, child, size, colour, styles)
        add(child.tail)
