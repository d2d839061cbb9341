"""Notebooks as slides: pandoc reads the Markdown, Typst sets the pages."""
