"""The examples in the README and the manual, run as they are written."""

import json
import re
import shlex
import subprocess
import sys

import pytest

from tests.support.command import REPOSITORY

README = REPOSITORY / "README.md"
PAGES = [README, *sorted((REPOSITORY / "docs").glob("*.md"))]
CHANGING = {"id", "starts_at", "ends_at"}


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", page.read_text(), re.DOTALL)


def posts(page):
    """The path and body of each curl call that needs nothing from an earlier one."""
    for block in blocks(page, "sh"):
        if block.startswith("curl localhost:8000") and " -d " in block and "$" not in block:
            words = shlex.split(block.replace("\\\n", " "))
            yield words[1].removeprefix("localhost:8000"), json.loads(words[words.index("-d") + 1])


def assert_shortened(shown, real):
    if isinstance(shown, dict):
        for name in shown.keys() - CHANGING:
            assert_shortened(shown[name], real[name])
    elif isinstance(shown, list):
        for pair in zip(shown, real, strict=True):
            assert_shortened(*pair)
    else:
        assert shown == (pytest.approx(real, rel=1e-3) if isinstance(real, float) else real)


def test_the_examples_work_on_the_demo(voltway):
    with voltway.serving() as (_, client):
        ((path, body),) = posts(README)
        (shown,) = blocks(README, "json")
        assert_shortened(json.loads(shown), client.post(path, json=body).json())
        others = [example for page in PAGES[1:] for example in posts(page)]
        assert {"/v1/trips", "/v1/tours"} <= {path for path, _ in others}
        for path, body in others:
            assert client.post(path, json=body).is_success, path
        command = [sys.executable, REPOSITORY / "docs" / "client.py", str(client.base_url)]
        printed = subprocess.run(command, capture_output=True, text=True, check=True).stdout
        assert re.search(r"min late; stops: reserved.*stops: fulfilled", printed, re.DOTALL)
        assert "The trip is completed" in printed and "Rejected" not in printed


def test_the_readme_loads_andorra_and_plans_on_it(voltway, test_data):
    downloads = {
        "andorra-latest.osm.pbf": test_data / "roads" / "andorra-2025.osm.pbf",
        "N42E001.hgt.zip": test_data / "elevation" / "N42E001.hgt.zip",
    }
    (block,) = [each for each in blocks(README, "sh") if "import roads" in each]
    for line in block.splitlines():
        _, *words = shlex.split(line, comments=True)
        done = voltway.run(*(downloads.get(word, word) for word in words))
        assert done.returncode == 0, done.stderr
    assert "km" in done.stdout


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_between_pages_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!https?:)([^)#]*)(?:#([^)]*))?\)", page.read_text()):
        linked = page.parent / target if target else page
        assert linked.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", linked.read_text().lower(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", each).replace(" ", "-") for each in headings]
