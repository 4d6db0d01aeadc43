"""The manual's pages and their Python examples."""

import re

from tests.support.databases import ROOT

MANUAL = sorted((ROOT / "docs").rglob("*.md"))
PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", ROOT / "sample_project/README.md", *MANUAL]


def examples(page):
    return re.findall(r"^```python\n(.*?)^```", page.read_text(), re.DOTALL | re.MULTILINE)


def write_files(text, folder):
    """Write each `py` block of `text` that starts with a file's name, as in `# app.py`, to `folder`."""
    for name, code in re.findall(r"^```py\n# (\S+\.py)\n(.*?)^```", text, re.DOTALL | re.MULTILINE):
        (folder / name).write_text(code)


def section(page, heading):
    """The text of `page` from `heading`, such as `## Workers`, to the next heading of that level."""
    level = heading.partition(" ")[0]
    return (ROOT / page).read_text().split(f"\n{heading}\n")[1].partition(f"\n{level} ")[0]
