"""`jupyter nbconvert --to pdfslides` and `--to pptxslides`. Add `--no-input` to hide the code."""

from pathlib import Path
from typing import Any

from nbconvert.exporters import Exporter
from nbformat import NotebookNode
from traitlets import Bool, default
from traitlets.config import Application, Config

from ecglab.errors import InputError
from ecglab.report.slides.deck import Deck


class PDFSlidesExporter(Exporter):
    """Exports a notebook as 16:9 PDF slides, by its slide metadata."""

    export_from_notebook = "PDF slides"
    output_mimetype = "application/pdf"
    _layout: Any = Deck
    exclude_input = Bool(help="Hide the source of code cells.").tag(config=True)

    @default("file_extension")
    def _default_extension(self) -> str:
        return ".pdf"

    @default("exclude_input")
    def _default_exclude_input(self) -> bool:
        # This is the setting that --no-input changes.
        return bool(self.config.TemplateExporter.get("exclude_input", False))

    @property
    def default_config(self) -> Config:
        """Switch on the preprocessors that hide cells, as nbconvert's own exporters do."""
        names = ("TagRemovePreprocessor", "RegexRemovePreprocessor")
        return Config({name: {"enabled": True} for name in names})

    def from_notebook_node(  # type: ignore[override]
        self, nb: NotebookNode, resources: Any = None, **options: Any
    ) -> tuple[bytes, dict[str, Any]]:
        """Return the slides and nbconvert's resources."""
        nb, resources = super().from_notebook_node(nb, resources, **options)
        about = resources["metadata"]
        try:
            folder = Path(about.get("path") or ".")
            document = self._layout(nb, about["name"], not self.exclude_input, folder)
            content = self._write(document)
        except InputError as error:
            if not (Application.initialized() and hasattr(Application.instance(), "export_format")):
                raise
            # On nbconvert's command line: one line, not a traceback.
            self.log.error("%s", error)
            raise SystemExit(2) from None
        for warning in document.warnings:
            self.log.warning("%s", warning)
        return content, resources

    def _write(self, deck: Deck) -> bytes:
        return deck.pdf()


class PPTXSlidesExporter(PDFSlidesExporter):
    """Exports the same slides for PowerPoint."""

    export_from_notebook = "PowerPoint slides"
    output_mimetype = "application/vnd.openxmlformats-officedocument.presentationml.presentation"

    @default("file_extension")
    def _default_extension(self) -> str:
        return ".pptx"

    def _write(self, deck: Deck) -> bytes:
        return deck.pptx()
