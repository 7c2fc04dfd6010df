import doctest
import re

import pytest

from semipath.semirings.registry import BUILT_IN
from tests.docs.pages import PAGES, ROOT, blocks


@pytest.mark.parametrize(
    "page", [page for page in PAGES if blocks(page, "python")], ids=lambda page: page.stem
)
def test_python_examples_print_what_the_page_shows(page, tmp_path, monkeypatch, own_registry):
    monkeypatch.chdir(tmp_path)
    text = "\n".join(text for _, text in blocks(page, "python"))
    examples = doctest.DocTestParser().get_doctest(text, {"__name__": "example"}, page.name, None, 0)
    failed, attempted = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS).run(examples)
    assert attempted and not failed


def test_every_semiring_has_a_worked_example():
    examples = "".join(text for _, text in blocks(ROOT / "docs/semirings.md", "python"))
    assert [name for name in BUILT_IN if f'"{name}"' not in examples] == []


def anchors(page):
    headings = re.findall(r"^#+ (.*)$", page.read_text(encoding="utf-8"), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_links_lead_somewhere(page):
    prose = re.sub(r"```.*?```|`[^`\n]*`(?!\])", "", page.read_text(encoding="utf-8"), flags=re.DOTALL)
    broken = []
    for link in re.findall(r"\]\((?!https?:)([^)]+)\)", prose):
        name, _, anchor = link.partition("#")
        target = page.parent / name if name else page
        if not target.exists() or (anchor and anchor not in anchors(target)):
            broken.append(link)
    assert broken == []


def test_the_readme_lists_every_page():
    readme = PAGES[0].read_text(encoding="utf-8")
    assert [page.name for page in PAGES[1:] if f"(docs/{page.name})" not in readme] == []
