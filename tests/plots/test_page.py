"""The page of a result, in a real browser."""

import os
import shutil

import numpy as np
import pytest
from typer.testing import CliRunner

import emtsim
from emtsim.cli import app

PLOTS = "document.querySelectorAll('.js-plotly-plot')"
ROWS = 2_000_000


@pytest.fixture(scope="module")
def browser(tmp_path_factory):
    program = shutil.which("chromium") or shutil.which("google-chrome")
    if not (program and (driver := shutil.which("chromedriver"))):
        pytest.skip("there is no Chromium with its driver")
    webdriver = pytest.importorskip("selenium.webdriver")
    options = webdriver.ChromeOptions()
    options.binary_location = program
    flags = ["headless", "no-first-run", "window-size=1300,1300"]
    flags += [f"disable-{x}" for x in ("gpu", "quic", "sync", "background-networking")]
    flags += ["disable-component-update", "host-resolver-rules=MAP * ~NOTFOUND"]
    flags += [f"user-data-dir={tmp_path_factory.mktemp('profile')}"]
    flags += ["no-sandbox"] * (os.name == "posix" and os.geteuid() == 0)  # Root cannot have one.
    for flag in flags:
        options.add_argument(f"--{flag}")
    options.set_capability("goog:loggingPrefs", {"browser": "SEVERE"})
    with webdriver.Chrome(options, webdriver.ChromeService(driver)) as chrome:
        yield chrome


@pytest.fixture
def visit(browser):
    yield lambda path: browser.get(path.as_uri())
    assert browser.get_log("browser") == []  # A blocked request would be here too.


def until(browser, condition):
    from selenium.webdriver.support.wait import WebDriverWait

    return WebDriverWait(browser, 30).until(lambda _: browser.execute_script(f"return {condition}"))


def mouse(browser, selector):
    from selenium.webdriver import ActionChains

    return ActionChains(browser).move_to_element(browser.find_element("css selector", selector))


@pytest.fixture(scope="module")
def long_page(tmp_path_factory):
    noise = np.random.default_rng(1).uniform(-1, 1, (6, ROWS))
    noise[0, [1_234_567, 1_234_568]] = 7.25, -9.5
    names = "v(a)", "v(b)", "v(c)", "i(r1)", "i(r2)", "i(r3)"
    path = tmp_path_factory.mktemp("page") / "long.html"
    emtsim.plot(
        emtsim.Waveforms(np.arange(ROWS) * 1e-5, dict(zip(names, noise, strict=True))), path
    )
    return path


def test_two_million_rows_make_a_small_page(long_page):
    assert long_page.stat().st_size < 15e6


def test_it_has_every_peak_and_its_panels_zoom_together(browser, visit, long_page):
    visit(long_page)
    curve = f"{PLOTS}[0].data[0]"
    time, values = until(browser, f"[[...{curve}.x], [...{curve}.y]]")
    assert (max(values), min(values)) == (7.25, -9.5)
    assert time[np.argmax(values)] == pytest.approx(12.34567, abs=1e-9)
    mouse(browser, ".nsewdrag").click_and_hold().move_by_offset(200, 0).release().perform()
    until(browser, f"{PLOTS}[1].data[0].x[0] > 9")
    upper, lower = until(browser, f"[...{PLOTS}].map((plot) => plot.layout.xaxis.range)")
    assert upper == lower
    assert 9.9 < upper[0] < upper[1] < 16
    assert until(browser, f"Math.max(...{curve}.y)") == 7.25


def test_a_runs_page_has_its_report_values_and_curves_to_hide(browser, visit, tmp_path):
    (netlist := tmp_path / "a.cir").write_text(
        "Divider\nv1 a 0 sin(0 1 50)\nv2 c 0 6\nr1 c b 1\nr2 b 0 3\n.tran 50u 20m\n"
        ".print tran v(a) v(b)\n.meas tran level avg v(b)\n"
    )
    result = CliRunner().invoke(app, ["run", str(netlist), "--plot", str(tmp_path / "a.html")])
    assert result.stdout.rstrip().endswith("a.html")
    visit(tmp_path / "a.html")
    notes = " ".join(browser.find_element("id", "notes").text.split())
    assert all(x in notes for x in ("level 4.5", "at a step of 50 µs", "401 rows"))
    mouse(browser, ".nsewdrag").move_by_offset(3, 0).perform()
    assert "v(b) : 4.5" in until(browser, "document.querySelector('.hoverlayer').textContent")
    mouse(browser, ".legendtoggle").click().perform()
    assert until(browser, "document.querySelectorAll('.scatterlayer .trace').length == 1")


def test_a_users_names_stay_text(browser, visit, tmp_path):
    names = ["</script><b>x", "<a/href='a'>y</a>", "%{x}&amp;$z$", "_low"]
    result = emtsim.Waveforms([0, 1], {name: [k, 1] for k, name in enumerate(names)})
    emtsim.plot(result, tmp_path / "a.html", title=names[0], notes=names)
    visit(tmp_path / "a.html")
    shown = "[...document.querySelectorAll('.legendtext')].map((x) => x.textContent)"
    assert until(browser, shown) == names
    assert browser.title == names[0]
    assert browser.find_element("id", "notes").text.split() == names
