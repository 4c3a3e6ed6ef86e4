"""Every link of the manual, and every page that the source cites, leads somewhere."""

import re
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", ROOT / "CHANGELOG.md", *sorted((ROOT / "docs").glob("*.md"))]
SOURCE_FOLDERS = "railplan", "flows", "sql", "benchmarks", "deploy", "tests"
SOURCE_ENDINGS = ".py", ".sql", ".toml", ".html", ".yaml", ".service"


def prose(page):
    return re.sub(r"```.*?```", "", page.read_text(encoding="utf-8"), flags=re.S)


def anchors(page):
    """As GitHub makes them from headings."""
    return {
        re.sub(r"[^\w -]", "", title.lower()).replace(" ", "-") for title in re.findall(r"(?m)^#+ (.*)", prose(page))
    }


def exists(link, page):
    path, _, anchor = link.partition("#")
    target = page.parent / path if path else page
    return target.exists() and (not anchor or anchor in anchors(target))


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_every_relative_link_and_anchor_exists(page):
    links = re.findall(r"\]\((?!https?:)([^)]+)\)", prose(page))
    assert [link for link in links if not exists(link, page)] == []


def test_the_readme_leads_to_every_page():
    assert set(re.findall(r"\(docs/(\w+\.md)", prose(PAGES[0]))) == {page.name for page in PAGES[2:]}


def test_every_page_that_the_source_cites_exists():
    files = [file for folder in SOURCE_FOLDERS for file in (ROOT / folder).rglob("*") if file.suffix in SOURCE_ENDINGS]
    cited = [
        (str(file.relative_to(ROOT)), link)
        for file in [ROOT / "pyproject.toml", *files]
        for link in re.findall(r"docs/\w+\.md(?:#[\w-]+)?", file.read_text(encoding="utf-8"))
    ]
    assert cited
    assert [(file, link) for file, link in cited if not exists(link, PAGES[0])] == []
