"""The commands, examples and links of the manual."""

import re
import shlex
import shutil
import subprocess
import sys
import tomllib

import pytest

from loiterplan.cli import main
from loiterplan.settings.layers import load_settings
from support.cases import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page):
    return re.findall(r"(?ms)^```(sh|python|toml)\n(.*?)^```", page.read_text("utf-8"))


@pytest.mark.parametrize("page", [page for page in PAGES if blocks(page)], ids=lambda page: page.name)
def test_the_examples_of_a_page_run_in_order(page, tmp_path, monkeypatch):
    for name in ("sample_data", "qgis"):
        shutil.copytree(ROOT / name, tmp_path / name)
    shutil.copy(ROOT / "LICENSE", tmp_path)
    monkeypatch.chdir(tmp_path)
    for language, code in blocks(page):
        if language == "python":
            exec(code, {})
        elif language == "toml":
            load_settings(tomllib.loads(code))
        else:
            for program, *arguments in filter(
                None, (shlex.split(line, comments=True) for line in code.replace("\\\n", "").splitlines())
            ):
                assert program in ("loiterplan", "python")
                exit_code = (
                    main(arguments)
                    if program == "loiterplan"
                    else subprocess.call([sys.executable, *arguments])
                )
                assert exit_code == 0, arguments


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_every_link_leads_somewhere_and_the_readme_lists_the_page(page):
    for target, heading in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        path = page.parent / target if target else page
        assert path.exists(), target
        if heading:
            titles = re.findall(r"(?m)^#+ (.*)", path.read_text("utf-8"))
            assert heading in [re.sub(r"[^\w -]", "", title).lower().replace(" ", "-") for title in titles]
    assert page.name == "README.md" or f"docs/{page.name}" in PAGES[0].read_text("utf-8")
