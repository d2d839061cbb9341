"""The committed result of the benchmark, and the slide that shows it."""

from dataclasses import replace
from pathlib import Path

import nbformat

from ecglab.monitor import measured
from ecglab.monitor.build import digest
from ecglab.plot.style import to_svg
from ecglab.report.slides.deck import Deck
from ecglab.report.tables import to_markdown
from ecglab.studies.noise import firmware

RESULT = measured.load()


def test_the_result_is_that_of_these_sources():
    assert RESULT.digest == digest(), "run: python benchmarks/firmware.py"


def test_the_result_is_within_the_budget():
    assert RESULT.flash_bytes <= 128_000
    assert RESULT.ram_bytes <= 48_000
    assert max(RESULT.peak_load, RESULT.stress_load) <= 1_000_000
    assert RESULT.delay_ms <= 1000
    for agreement in (RESULT.host, RESULT.chip):
        assert agreement.records == 54
        assert agreement.found >= 0.999
        assert agreement.added <= 0.001


def test_the_docs_give_the_result():
    page = (Path(__file__).parents[2] / "docs" / "firmware.md").read_text(encoding="utf-8")
    sizes = RESULT.flash_bytes, RESULT.ram_bytes, RESULT.stack_bytes, RESULT.longest_step
    loads = RESULT.mean_load, RESULT.peak_load, RESULT.stress_load
    beats = RESULT.host.matched, RESULT.chip.matched
    assert not [figure for figure in (*sizes, *loads, *beats) if f"{figure:,}" not in page]


def test_the_slide_follows_the_result(monkeypatch):
    worse = replace(RESULT, ram_bytes=60_000, host=measured.Agreement(54, 1806, 1000, 990, 970))
    monkeypatch.setattr(firmware, "load", lambda: worse)
    assert "60 kB" in firmware.finding().title
    assert "970 of Python's 1,000 beats" in firmware.finding().body
    assert "97.00% found, 2.00% added" in to_markdown(firmware.table())


def test_the_three_parts_fit_on_one_slide():
    title, body = firmware.finding()
    shown = [
        {"text/markdown": f"## {title}"},
        {"image/svg+xml": to_svg(firmware.figure())},
        {"text/markdown": to_markdown(firmware.table())},
        {"text/markdown": body},
    ]
    cell = nbformat.v4.new_code_cell(metadata={"slideshow": {"slide_type": "slide"}})
    cell.outputs = [nbformat.v4.new_output("display_data", data) for data in shown]
    deck = Deck(nbformat.v4.new_notebook(cells=[cell]), "firmware", show_code=False)
    assert deck.pdf().startswith(b"%PDF")  # an overflow would raise
