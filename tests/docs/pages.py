"""The manual's pages, and the examples on them."""

import doctest
import re
from pathlib import Path

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]


def blocks(page, *languages):
    """(language, text) for each fenced block in one of these languages."""
    found = re.findall(r"^```(\w*)\n(.*?)^```$", page.read_text(encoding="utf-8"), re.MULTILINE | re.DOTALL)
    return [(language, text) for language, text in found if language in languages]


def save_files(page):
    """Saves each CSV block in the working folder, under the name that was quoted last before it."""
    found = re.findall(r"`([\w.]+)`[^`]*\n\n```csv\n(.*?)```", page.read_text(encoding="utf-8"), re.DOTALL)
    for name, text in found:
        Path(name).write_text(text, encoding="utf-8")


def check_python(page, language="python"):
    text = "\n".join(text for _, text in blocks(page, language))
    examples = doctest.DocTestParser().get_doctest(text, {"__name__": "example"}, page.name, None, 0)
    failed, attempted = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS).run(examples)
    assert attempted and not failed
