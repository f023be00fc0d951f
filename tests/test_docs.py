"""The manual's examples run, its links lead somewhere, and its list of flags is current."""

import re
import shutil

import click
import pytest

from qss_compiler.cli.main import COMMANDS, main
from tests.manual import PAGES, ROOT, examples, run_examples


@pytest.mark.parametrize("page", [p for p in PAGES if examples(p)], ids=lambda p: p.name)
def test_examples_run(page, qss, tmp_path, monkeypatch):
    shutil.copytree(ROOT / "circuits", tmp_path / "circuits")
    monkeypatch.chdir(tmp_path)
    run_examples(page, qss)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for path, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text()):
        target = page.parent / path if path else page
        assert target.exists()
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings]
    assert page == PAGES[0] or f"docs/{page.name}" in PAGES[0].read_text()


def test_the_command_line_page_names_every_flag_and_no_other():
    commands = [main.get_command(click.Context(main), name) for name in COMMANDS]
    real = {flag for c in commands for p in c.params for flag in p.opts if flag.startswith("--")}
    text = (ROOT / "docs" / "command-line.md").read_text()
    assert set(re.findall(r"--[a-z][a-z-]*", text)) == real | {"--help", "--version"}
    assert all(f"qss {name}" in text for name in COMMANDS)
