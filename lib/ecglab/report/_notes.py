"""Speaker notes that travel with the text of a slide."""

MARK = "\n\n<!-- notes -->\n\n"


def with_notes(body: str, notes: str) -> str:
    """Return a slide's Markdown with speaker notes, which `Publisher.say` takes off again."""
    return f"{body}{MARK}{notes}"
