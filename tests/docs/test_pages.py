import re
import tomllib

import pytest

from semipath.semirings.registry import BUILT_IN
from tests.docs.pages import PAGES, ROOT, blocks, check_python, save_files


@pytest.mark.parametrize(
    "page", [page for page in PAGES if blocks(page, "python")], ids=lambda page: page.stem
)
def test_python_examples_print_what_the_page_shows(page, tmp_path, monkeypatch, own_registry):
    monkeypatch.chdir(tmp_path)
    save_files(page)
    check_python(page)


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
        # The site has only what is in docs/, and its build checks no link to a picture or to another kind of file.
        if not target.exists() or name.startswith("..") or (anchor and anchor not in anchors(target)):
            broken.append(link)
    assert broken == []


def test_the_index_and_the_navigation_list_every_page_in_the_same_order():
    site = tomllib.loads((ROOT / "zensical.toml").read_text(encoding="utf-8"))
    _, *sections = site["project"]["nav"]
    navigation = [(title, name) for section in sections for title, names in section.items() for name in names]
    index = [
        (section.partition("\n")[0], name)
        for section in (ROOT / "docs/index.md").read_text(encoding="utf-8").split("\n## ")
        for name in re.findall(r"^\| \[.*?\]\((.*?)\)", section, re.MULTILINE)
    ]
    assert index == navigation
    assert sorted(["index.md", *(name for _, name in index)]) == sorted(page.name for page in PAGES[1:])
