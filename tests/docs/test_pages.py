"""Every example in the manual runs, and every link leads somewhere.

A page's `bash` and `python` blocks run in order, in a scratch folder with a copy of examples/. `sh` blocks are
those that cannot run here: installing, Docker and long benchmarks.
"""

import json
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
BLOCK = re.compile(r"^```(\w*)\n(.*?)^```$", re.MULTILINE | re.DOTALL)
# Plain curl exits with 0 on an error status, so a refusal shows only as a problem document in the output.
PROBLEM = re.compile(r'"status": ?[45]\d\d')
SHOWS_A_REFUSAL = "refused"


def pages_with(*languages):
    chosen = [page for page in PAGES if any(kind in languages for kind, _ in BLOCK.findall(page.read_text()))]
    return pytest.mark.parametrize("page", chosen, ids=lambda page: str(page.relative_to(ROOT)))


def shell_script(page, url):
    """One script for the page, so that variables carry over. Python blocks share one interpreter at their end."""
    blocks = BLOCK.findall(page.read_text().replace("http://127.0.0.1:8000", url))
    python = "\n".join(code for kind, code in blocks if kind == "python")
    return (
        "\n".join(code for kind, code in blocks if kind == "bash")
        + f"\npython - <<'END_OF_PAGE'\n{python}\nEND_OF_PAGE\n"
    )


@pages_with("bash", "python")
def test_examples_run(page, service, tmp_path):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    script = shell_script(page, service.url)
    environment = {**os.environ, "PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"}
    run = subprocess.run(
        ["bash", "-euc", script],
        cwd=tmp_path,
        env=environment,
        stdin=subprocess.DEVNULL,
        capture_output=True,
        text=True,
    )
    assert run.returncode == 0, run.stdout[-2000:] + run.stderr[-2000:]
    assert len(PROBLEM.findall(run.stdout)) == len(re.findall(rf"#.*\b{SHOWS_A_REFUSAL}\b", script)), run.stdout[-3000:]


@pages_with("json")
def test_json_is_json(page):
    for kind, text in BLOCK.findall(page.read_text()):
        assert kind != "json" or isinstance(json.loads(text), dict | list)


def anchors(page):
    headings = re.findall(r"^#+ (.*)$", BLOCK.sub("", page.read_text()), re.MULTILINE)
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", BLOCK.sub("", page.read_text())):
        file = page.parent / target if target else page
        assert file.exists(), target
        assert not anchor or anchor in anchors(file), f"{target}#{anchor}"


def test_the_readme_lists_every_page():
    readme = PAGES[0].read_text()
    assert [page.name for page in PAGES[1:] if f"({page.relative_to(ROOT)})" not in readme] == []
