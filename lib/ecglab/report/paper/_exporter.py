"""`jupyter nbconvert --to pdfpaper`. Add `--no-input` to hide the code."""

from ecglab.report.paper._document import Document
from ecglab.report.slides.exporters import PDFSlidesExporter


class PDFPaperExporter(PDFSlidesExporter):
    """Exports a notebook as an A4 paper, with numbered sections, figures, tables and equations."""

    export_from_notebook = "PDF paper"
    _layout = Document
