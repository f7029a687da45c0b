import re
import runpy
import shlex
from pathlib import Path

import pytest
from pydantic import BaseModel

import simulator
from simulator.model import scenario_settings as scenario_file
from simulator.model import vehicle_settings as vehicle_file

ROOT = Path(__file__).resolve().parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


@pytest.fixture(autouse=True)
def shown(monkeypatch):
    """The figures that `plt.show()` would have put on the screen."""
    from matplotlib import pyplot

    figures = []
    pyplot.switch_backend("agg")
    pyplot.close("all")
    monkeypatch.setattr(pyplot, "show", lambda: figures.extend(map(pyplot.figure, pyplot.get_fignums())))
    yield figures
    pyplot.close("all")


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


def test_the_reference_has_a_row_for_every_public_name_and_no_other():
    text = (ROOT / "docs/reference.md").read_text(encoding="utf-8")
    assert sorted(re.findall(r"^\| `(\w+)` \|", text, re.MULTILINE)) == sorted(simulator.__all__)


@pytest.mark.parametrize(
    "name", re.findall(r"examples/(\w+\.py)\)", (ROOT / "docs/examples.md").read_text("utf-8"))
)
def test_an_example_shows_one_plot_of_its_answer(name, shown, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    runpy.run_path(str(ROOT / "examples" / name), run_name="__main__")

    (figure,) = shown
    figure.draw_without_rendering()
    assert len(set(figure.axes[0].lines[0].get_ydata())) > 1
    assert list(tmp_path.iterdir()) == []
