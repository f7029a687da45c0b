import re
import shlex
from pathlib import Path

import pytest
from pydantic import BaseModel

from simulator.model import scenario_settings as scenario_file
from simulator.model import vehicle_settings as vehicle_file

ROOT = Path(__file__).resolve().parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page):
    return re.findall(r"^```(\w+)\n(.*?)^```", page.read_text(encoding="utf-8"), re.MULTILINE | re.DOTALL)


def has_examples(page):
    return any(
        kind == "python" or re.search(r"^phevsim ", text, re.MULTILINE)
        for kind, text in blocks(page)
        if kind != "text"
    )


@pytest.mark.parametrize("page", list(filter(has_examples, PAGES)), ids=lambda page: page.name)
def test_the_examples_run_in_order_from_an_empty_folder(page, phevsim):
    names = {}
    for kind, text in blocks(page):
        if kind in ("yaml", "csv") and (file := re.match(r"# (\S+\.\w+)\n", text)):
            Path(file[1]).write_text(text, encoding="utf-8")
        elif kind == "python":
            exec(compile(text, page.name, "exec"), names)
        elif kind == "sh":
            for line in re.findall(r"^phevsim (.*)", text.replace("\\\n", " "), re.MULTILINE):
                printed = phevsim(*shlex.split(line, comments=True))
                assert printed.code == 0, f"{line}: {printed.err}"


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for file, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text(encoding="utf-8")):
        target = page.parent / file if file else page
        assert target.exists(), file
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(encoding="utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", each).lower().replace(" ", "-") for each in headings]


@pytest.mark.parametrize(("module", "page"), [(scenario_file, "scenarios.md"), (vehicle_file, "vehicles.md")])
def test_every_key_is_in_its_reference(module, page):
    sections = [
        each for each in vars(module).values() if isinstance(each, type) and issubclass(each, BaseModel)
    ]
    documented = set(
        re.findall(r"\w+", " ".join(re.findall(r"`([^`\n]+)`", (ROOT / "docs" / page).read_text("utf-8"))))
    )
    assert {key for section in sections for key in section.model_fields} - documented == set()


def test_every_result_key_is_explained(drive):
    result, text = drive("us06"), (ROOT / "docs/results.md").read_text(encoding="utf-8")
    assert [key for key in (*result.summary, *result.trace) if f"`{key}`" not in text] == []
