"""The docs' relative links resolve, and their lists of pages and of public headers are complete."""

import re
import unittest
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
DOCS = sorted((ROOT / "docs").glob("*.md"))
PAGES = [ROOT / "README.md", *DOCS, *(ROOT / "tests" / "data").rglob("*.md")]


def prose(page):
    return re.sub(r"^```.*?^```", "", page.read_text(encoding="utf-8"), flags=re.MULTILINE | re.DOTALL)


def links(page):
    targets = re.findall(r"\]\(([^)\s]+)\)", re.sub(r"`[^`\n]*`", "", prose(page)))
    return [target for target in targets if "://" not in target]


def anchors(page):
    """As GitHub makes them from the headings."""
    headings = re.findall(r"^#+ (.*)", prose(page), flags=re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


def resolves(page, link):
    path, _, anchor = link.partition("#")
    target = page.parent / path if path else page
    return target.exists() and (not anchor or anchor in anchors(target))


class DocsTest(unittest.TestCase):
    maxDiff = None

    def test_every_link_resolves(self):
        broken = [f"{page.name}: {link}" for page in PAGES for link in links(page) if not resolves(page, link)]
        self.assertEqual(broken, [])

    def test_the_readme_links_to_every_page(self):
        linked = links(ROOT / "README.md")
        self.assertEqual([page.name for page in DOCS if f"docs/{page.name}" not in linked], [])

    def test_the_reference_names_every_public_header(self):
        folder = ROOT / "include" / "ssjoin"
        headers = {path.relative_to(folder).as_posix() for path in folder.rglob("*") if path.is_file()}
        named = set(re.findall(r"`([\w/]+\.(?:hpp|cuh))`", prose(ROOT / "docs" / "reference.md")))
        self.assertEqual(named, {name for name in headers if not name.startswith("detail/")})


if __name__ == "__main__":
    unittest.main()
