"""Every example runs without a warning, and agrees with an independent solution."""

import re
import shlex
import shutil
from pathlib import Path

import pytest
from typer.testing import CliRunner

import emtsim
from emtsim.cli import app
from tests.netlists import EXAMPLES
from validation.gallery import draw_example

ROOT = EXAMPLES.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


@pytest.mark.parametrize("path", sorted(EXAMPLES.glob("*.cir")), ids=lambda path: path.stem)
def test_an_example_runs_and_its_step_is_fine_enough(path):
    circuit = emtsim.read_netlist(path)
    if circuit.transient is None:
        assert all(abs(values).max() > 0 for values in emtsim.simulate(circuit).values())
    else:
        estimate = emtsim.check_step(circuit)  # Its warning would be an error here.
        for name, found in estimate.deviations.items():
            assert found.rms <= 0.01 * abs(estimate.first[name]).max() + 1e-6, name


def test_the_manual_names_everything_public_and_its_links_lead_somewhere():
    manual = "".join(page.read_text("utf-8") for page in PAGES)
    assert [name for name in emtsim.__all__ if not re.search(rf"`{name}\b", manual)] == []
    assert all(getattr(emtsim, name).__doc__ for name in emtsim.__all__)
    for page in PAGES:
        for name, anchor in re.findall(r"\]\(([^)#]*)#?([^)]*)", page.read_text("utf-8")):
            target = page.parent / (name or page.name)
            assert target.exists(), f"{page.name}: {name}"
            if anchor:
                headings = re.findall(r"^#+ (.*)", target.read_text("utf-8").lower(), re.M)
                assert anchor in [re.sub(r"[^\w -]", "", x).replace(" ", "-") for x in headings]


def text_of(page):
    return (ROOT / page).read_text("utf-8")


def follow(page, warning=None):
    """Do as a reader would: save the named netlists, and run the commands and the Python."""
    names, blocks = {}, r"(?:`(\S+)`:\n\n)?```(\w+)\n(.*?)```"
    for file, language, text in re.findall(blocks, text_of(page), re.S):
        if file:
            Path(file).write_text(text, "utf-8")
        elif language == "python":
            exec(text, names)
        for line in re.findall(r"^emtsim (.*)", text.replace("\\\n", " "), re.M):
            words = shlex.split(line, comments=True)
            result = CliRunner().invoke(app, words, catch_exceptions=False)
            assert result.exit_code == 0, result.output
            said = [x for x in result.stderr.splitlines() if x.startswith("warning")]
            assert all(warning and warning in x for x in said), result.output
    return names


@pytest.fixture
def clone(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return shutil.copytree(EXAMPLES, tmp_path / "netlists").parent


def test_the_python_page(clone):
    assert follow("docs/python.md")["difference"].largest < 1e-10


def test_the_guide_to_a_measured_part(clone):
    follow("docs/tutorial.md")
    stepped = emtsim.read_result("step.csv")
    assert abs(stepped["v(f1)"][stepped.time < 0.7e-6]).max() < 0.02  # Nothing outruns the wave.


def test_the_guide_to_a_switching_study(clone):
    follow("docs/switching.md")
    runs = [emtsim.read_result(f"{name}.csv") for name in ("plain", "resistor")]
    peaks = [max(abs(x[f"v(r{k})"]).max() for k in "abc") / 326.6e3 for x in runs]
    stated = re.search(r"is (\S+) per unit without .* and (\S+) with", text_of("docs/switching.md"))
    assert peaks == pytest.approx([float(x) for x in stated.groups()], abs=0.01)


def test_the_guide_to_an_equivalent(clone):
    follow("docs/equivalents.md", warning="the data ends at 2 kHz")
    full, small = (emtsim.read_result(f"{name}.csv") for name in ("full", "small"))
    for name, found in emtsim.compare(full, small).deviations.items():
        peak = abs(full[name]).max()
        assert abs(small[name] - full[name])[full.time < 0.02].max() < 1e-3 * peak
        assert found.rms < 0.015 * peak


def test_the_gallery_has_every_example_and_its_figures_are_small(tmp_path):
    shown = re.findall(r"\(figures/(\w+)\.png\)", text_of("docs/gallery.md"))
    assert sorted(shown) == sorted(path.stem for path in EXAMPLES.glob("*.cir"))
    draw_example("transformer_ringing", tmp_path)
    figures = [tmp_path / "transformer_ringing.png", *(ROOT / "docs" / "figures").iterdir()]
    assert max(path.stat().st_size for path in figures) < 60_000


@pytest.mark.parametrize(
    "page", ["README.md", *(f"docs/{x}.md" for x in ("commands", "studies", "plots", "netlist"))]
)
def test_the_commands_of_a_page(clone, page):
    follow(page)
    assert list(clone.glob("*.csv"))
