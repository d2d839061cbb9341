"""Filling a paper's numbers into its prose, and holding its sentences to their checks."""

import re
from collections.abc import Mapping, Sequence
from typing import Any

from ecglab.errors import InputError
from ecglab.report.markup import text
from ecglab.report.slides.pandoc import Node, plain, walk

_FIELD = re.compile(r"\{\{\s*([A-Za-z_]\w*)(?::([^{}]*?))?\s*\}\}")


def filled(markdown: str, values: Mapping[str, Any]) -> str:
    """Return `markdown` with each `{{name}}` or `{{name:format}}` of `values` written out."""

    def written(field: re.Match[str]) -> str:
        if field[1] not in values:
            return field[0]  # it may be TeX
        value = values[field[1]]
        try:
            words = format(value, field[2] or ("g" if isinstance(value, float) else ""))
        except (TypeError, ValueError):
            raise InputError(f"{field[0]} cannot write the value {value!r}") from None
        if not isinstance(value, str):
            return re.sub("^-", "−", words)
        # The empty tag parts the words that would be read as a field, a label or a reference.
        lines = (re.sub("[@{:]", r"\g<0></span>", text(line)) for line in words.splitlines())
        return "\n".join(lines)

    return _FIELD.sub(written, markdown)


def require_filled(blocks: list[Node]) -> None:
    """Refuse prose that still has a field outside its code and formulas."""
    for node in walk(blocks):
        if node["t"] == "Str" and (field := _FIELD.search(node["c"])):
            raise InputError(f"no value is given for {field[0]}")


def apply_checks(blocks: list[Node], checks: Sequence[tuple[str, bool]]) -> list[str]:
    """Refuse the sentences whose checks failed, and return the words that no sentence has."""
    passages = (node for node in walk(blocks) if node["t"] in ("Para", "Plain", "Header"))
    sentences = [s for each in passages for s in re.split(r"(?<=[.?!]) ", plain(each).strip())]
    false = [s for s in sentences if any(words in s for words, holds in checks if not holds)]
    if false:
        raise InputError("the results do not support " + " or ".join(f'"{s}"' for s in false))
    return [words for words, _ in checks if not any(words in s for s in sentences)]
