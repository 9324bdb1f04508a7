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


def follow(page):
    """Do as a reader would: save the named netlists, and run the commands and the Python."""
    names, blocks = {}, r"(?:`(\S+)`:\n\n)?```(\w+)\n(.*?)```"
    for file, language, text in re.findall(blocks, (ROOT / page).read_text("utf-8"), re.S):
        if file:
            Path(file).write_text(text, "utf-8")
        elif language == "python":
            exec(text, names)
        for line in re.findall(r"^emtsim (.*)", text.replace("\\\n", " "), re.M):
            words = shlex.split(line, comments=True)
            result = CliRunner().invoke(app, words, catch_exceptions=False)
            assert (result.exit_code, "warning" in result.stderr) == (0, False), result.output
    return names


@pytest.fixture
def clone(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return shutil.copytree(EXAMPLES, tmp_path / "netlists").parent


def test_the_python_page(clone):
    assert follow("docs/python.md")["difference"].largest < 1e-10


def test_the_tutorial(clone):
    follow("docs/tutorial.md")
    stepped = emtsim.read_result("step.csv")
    assert abs(stepped["v(f1)"][stepped.time < 0.7e-6]).max() < 0.02  # Nothing outruns the wave.


@pytest.mark.parametrize("page", ["README.md", "docs/commands.md", "docs/studies.md"])
def test_the_commands_of_a_page(clone, page):
    follow(page)
    assert list(clone.glob("*.csv"))
