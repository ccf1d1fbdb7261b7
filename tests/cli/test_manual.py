"""The manual tells the truth: the tutorial's output is the program's, and links lead somewhere."""

import re
import shlex

import pytest
from conftest import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(text, language):
    return re.findall(rf"^```{language}\n(.*?)^```", text, re.MULTILINE | re.DOTALL)


def prose(page):
    return re.sub(r"^```.*?^```|`[^`\n]*`", "", page.read_text(), flags=re.MULTILINE | re.DOTALL)


def anchors(page):
    headings = re.findall(r"^#+ (.*)", page.read_text(), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


def test_the_tutorial_shows_what_the_program_prints(twirl, tmp_path):
    text = (ROOT / "docs" / "tutorial.md").read_text()
    (tmp_path / "patrol.toml").write_text(blocks(text, "toml")[0])
    sessions = blocks(text, "console")
    assert len(sessions) == 5
    for session in sessions:
        command, *shown = session.replace("\\\n", "").splitlines()
        status = 1 if "NOT GUARANTEED" in session else 0
        printed = twirl(*shlex.split(command)[2:], status=status).stdout.splitlines()
        # The memory estimate follows the vector target.
        figures = [line.split("; memory")[0] for line in printed]
        for line in shown:
            assert line == "..." or line.split("; memory")[0] in figures, printed
    for line in blocks(text, "sh")[0].splitlines():
        arguments = shlex.split(line, comments=True)[1:]
        twirl(*arguments)
        assert (tmp_path / arguments[-1]).stat().st_size > 0


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for link in re.findall(r"\]\((?!https?:)([^)]+)\)", prose(page)):
        path, _, anchor = link.partition("#")
        target = page.parent / path if path else page
        assert target.exists(), link
        assert not anchor or anchor in anchors(target), link
