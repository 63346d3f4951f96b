"""The manual's glossary, for the page's tooltips."""

import re
from pathlib import Path

_IN_WHEEL = Path(__file__).parent / "assets" / "glossary.md"
_IN_CHECKOUT = Path(__file__).parents[2] / "docs" / "glossary.md"


def meanings() -> dict[str, str]:
    """Return the meaning of each term. A row of the glossary can explain several."""
    text = (_IN_WHEEL if _IN_WHEEL.exists() else _IN_CHECKOUT).read_text("utf-8")
    rows = re.findall(r"^\| (.+?) \| (.+?) \| `", text, re.MULTILINE)
    return {
        term: f"{terms}: {meaning.replace('`', '')}"
        for terms, meaning in rows
        for term in terms.split(", ")
        if len(term) > 1
    }
