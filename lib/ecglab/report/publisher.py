"""A notebook's link to other notebooks' results, and to the report."""

from __future__ import annotations

import glob
import json
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from IPython.display import display
from matplotlib.figure import Figure

from ecglab._arguments import as_list
from ecglab._paths import as_path
from ecglab.errors import InputError
from ecglab.files import StrPath
from ecglab.plot import style
from ecglab.report import _notes, _svg, tables
from ecglab.report.markup import brief, text
from ecglab.report.session import stamp_figures
from ecglab.report.store import _AS_PUBLISHED, NOTES, read_json, write_json
from ecglab.words import STAMP

_NAME_COLUMNS = ("patient", "record")  # shown shortened, and published whole


class Publisher:
    """Shows a notebook's results, keeps them in `out`, and gathers from the folders `results`."""

    def __init__(
        self, out: StrPath | None = None, results: Sequence[StrPath] | None = None
    ) -> None:
        self.out = as_path(out) if out else None
        self._results = None if results is None else list(map(as_path, as_list(results)))
        self._notes: dict[str, Any] = {"simulated": False, "parameters": {}, "tables": {}}
        self._as_published = bool(self.out and (self.out / _AS_PUBLISHED).exists())
        style.use()
        stamp_figures(False)
        self._mark(any(read_json(f / NOTES)["simulated"] for f in self._results or ()))

    @property
    def simulated(self) -> bool:
        """Whether the results come from simulated data."""
        return self._notes["simulated"]

    @property
    def as_published(self) -> bool:
        """Whether a deck's results come from the published report's recordings and settings.

        Only then may it name a cause, or say that an expectation held: those sentences were
        written about that one run.
        """
        self._result_folders()  # a deck that runs its own notebooks finds out by running them
        return self._as_published

    def title(self, markdown: str) -> None:
        """Start a slide, with this heading as its title."""
        heading = f"## {markdown}"
        self._display({"text/markdown": heading, "text/plain": heading}, new_slide=True)

    @contextmanager
    def finding(self, title: str, body: str) -> Iterator[None]:
        """Start a slide with `title`, show what the block shows, and end with `body`."""
        self.title(title)
        yield
        self.say(body)

    def credit(self, author: object, data: str) -> None:
        """Put the authors' names, if any, and Markdown that credits the data on the title slide."""
        names = ", ".join(map(str, author)) if isinstance(author, list) else author
        self.say(f"**{text(names)}**\n\n{data}" if names else data)

    def say(self, markdown: str) -> None:
        """Show Markdown. Pass users' text through `ecglab.report.text` first."""
        shown, *notes = markdown.split(_notes.MARK)
        if shown:
            self._display({"text/markdown": shown, "text/plain": shown})
        for note in notes:
            self.notes(note)

    def notes(self, markdown: str) -> None:
        """Give the present slide speaker notes. A notebook shows them as a quotation."""
        quoted = "\n".join(f"> {line}" for line in markdown.splitlines())
        self._display({"text/markdown": quoted, "text/plain": markdown}, notes=True)

    def show(self, result: pd.DataFrame | Figure, digits: tables.Digits = 4) -> None:
        """Show a table or a figure without publishing it."""
        if isinstance(result, Figure):
            self._draw(result)
        else:
            names = {name: result[name].map(brief) for name in result if name in _NAME_COLUMNS}
            self.say(tables.to_markdown(result.assign(**names), digits))

    def figure(self, name: str, fig: Figure) -> None:
        """Show a figure, and publish it as `figures/<name>.svg`."""
        svg = self._draw(fig)
        if self.out:
            self._path("figures", f"{name}.svg").write_text(svg, encoding="utf-8", newline="\n")

    def table(
        self,
        name: str,
        frame: pd.DataFrame,
        caption: str = "",
        digits: tables.Digits = 4,
        timings: Sequence[str] = (),
        tolerance: float = 1e-6,
        show: bool = True,
    ) -> None:
        """Show a table, and publish it in `tables/` as CSV, Markdown and LaTeX.

        `ecglab verify` skips the columns in `timings`, and lets other numbers differ by
        `tolerance` (relative above 1, absolute below), unless it has measured ones for this table.
        """
        if show:
            self.show(frame, digits)
        if self.out:
            tables.save(frame, self._path("tables", name), caption, digits, self.simulated)
        self._notes["tables"][name] = {"timings": as_list(timings), "tolerance": tolerance}
        self._write_notes()

    def keep(self, name: str, frame: pd.DataFrame) -> None:
        """Hand a tidy table to the notebooks that need this one."""
        if self.out:
            columns = {column: frame[column].tolist() for column in frame}
            content = json.dumps(columns, default=lambda value: value.tolist())
            self._path("kept", f"{name}.json").write_text(content, encoding="utf-8")

    def keep_arrays(self, name: str, **arrays: Any) -> None:
        """Hand arrays to the notebooks that need this one."""
        if self.out:
            np.savez(self._path("kept", f"{name}.npz"), **arrays)

    def pass_on(self, **parameters: Any) -> None:
        """Set parameters of the notebooks that need this one, unless the user sets them."""
        self._notes["parameters"] |= parameters
        self._write_notes()

    def gather(self, name: str) -> pd.DataFrame:
        """Return the tables kept under `name`, one below the other; empty if there are none."""
        frames = [pd.DataFrame(read_json(path)) for path in self._kept(f"{name}.json")]
        # An empty table would turn the others' numbers into objects.
        filled = [frame for frame in frames if len(frame)] or frames[:1] or [pd.DataFrame()]
        return pd.concat(filled, ignore_index=True)

    def gather_arrays(self, name: str, by: str | None = None) -> dict[str, dict[str, np.ndarray]]:
        """Return the arrays kept under `name`, by their job's name or by the entry `by`.

        A * in `name` stands for any text.
        """
        gathered = {}
        for path in self._kept(f"{name}.npz"):
            with np.load(path) as arrays:
                gathered[str(arrays[by]) if by else path.parents[1].name] = dict(arrays)
        return gathered

    def _result_folders(self) -> list[Path]:
        return self._results or []

    def _kept(self, file: str) -> list[Path]:
        folders = self._result_folders()
        pattern = glob.escape(file).replace("[*]", "*")
        if missing := [folder for folder in folders if not folder.is_dir()]:
            raise InputError(f"{missing[0]}: no such folder of results")
        return [path for folder in folders for path in sorted(folder.glob(f"kept/{pattern}"))]

    def _mark(self, simulated: bool) -> None:
        if simulated and not self.simulated:
            self._notes["simulated"] = True
            stamp_figures(True)
            self.say(f"**{STAMP} data.** No result below comes from a real recording.")
        self._write_notes()

    def _draw(self, fig: Figure) -> str:
        if self.simulated:
            style.stamp(fig)
        svg = style.to_svg(fig)
        self._display_svg(svg)
        return svg

    def _display_svg(self, svg: str) -> None:
        self._display({"image/svg+xml": _svg.fluid(svg), "text/plain": "A figure."})

    def _display(self, bundle: dict[str, str], **marks: object) -> None:
        # For the slide exporter, which stamps every slide if any output has a stamp.
        marks["stamp"] = STAMP if self.simulated else None
        display(bundle, raw=True, metadata={"ecglab": marks})

    def _path(self, folder: str, file: str) -> Path:
        assert self.out is not None
        (self.out / folder).mkdir(parents=True, exist_ok=True)
        return self.out / folder / file

    def _write_notes(self) -> None:
        if self.out:
            write_json(self.out / NOTES, self._notes)
