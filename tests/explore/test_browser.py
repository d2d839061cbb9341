"""`ecglab lab` in a real headless browser."""

import os
import re
import shutil
import socket
import subprocess
import sys
import time

import nbformat
import pytest

from ecglab import __version__
from ecglab.report.workspace import START
from ecglab.words import COMPILING

playwright = pytest.importorskip("playwright.sync_api", reason="needs the 'dev' extra")
BROWSERS = ("chromium", "chromium-browser", "google-chrome", "chrome", "msedge")
BROWSER = next(filter(None, map(shutil.which, BROWSERS)), None)
pytestmark = pytest.mark.skipif(not BROWSER, reason="needs Chromium, Chrome or Edge on the PATH")
# Types a command into a new terminal, and returns all that it has shown when its shell ends.
IN_A_TERMINAL = """async command => {
    const {name} = await (await fetch("/api/terminals?token=test", {method: "POST"})).json();
    const socket = new WebSocket(`ws://${location.host}/terminals/websocket/${name}?token=test`);
    socket.onopen = () => socket.send(JSON.stringify(["stdin", `${command}; exit\\r`]));
    let shown = "";
    await new Promise(done => {
        setTimeout(done, 120000);
        socket.onmessage = message => {
            const [kind, text] = JSON.parse(message.data);
            if (kind == "stdout") shown += text;
            if (kind == "disconnect") done();
        };
    });
    return shown;
}"""


@pytest.fixture
def lab(tmp_path):
    """Start JupyterLab in an empty folder, and return its address."""
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = probe.getsockname()[1]
    flags = [
        *("--no-browser", "--allow-root", "--ip=127.0.0.1", f"--port={port}"),
        *("--IdentityProvider.token=test", "--LabApp.extension_manager=readonly"),
        "--LabApp.news_url=None",
        "--LabApp.check_for_updates_class=jupyterlab.NeverCheckForUpdate",
    ]
    private = {
        f"JUPYTER_{name}_DIR": str(tmp_path / name) for name in ("CONFIG", "DATA", "RUNTIME")
    }
    command = [sys.executable, "-m", "ecglab", "lab", "--data", "simulated", "--", *flags]
    server = subprocess.Popen(command, cwd=tmp_path, env=os.environ | private)
    try:
        for _ in range(600):
            with socket.socket() as client:
                if server.poll() is not None or client.connect_ex(("127.0.0.1", port)) == 0:
                    break
            time.sleep(0.2)
        yield f"http://127.0.0.1:{port}/?token=test"
    finally:
        server.terminate()
        server.wait(60)


@pytest.mark.slow
def test_the_first_notebook_and_a_terminal_work(lab, tmp_path):
    start = nbformat.read(tmp_path / "notebooks" / START, 4)
    wide = "from ecglab.plot.style import figure\nrun.show(figure(height=1)[0])"
    start.cells.insert(3, nbformat.v4.new_code_cell(wide))
    nbformat.write(start, tmp_path / "notebooks" / START)
    with playwright.sync_playwright() as driver:
        browser = driver.chromium.launch(executable_path=BROWSER, args=["--disable-quic"])
        page = browser.new_page(viewport={"width": 1366, "height": 3000})
        page.set_default_timeout(240_000)
        page.goto(lab)
        page.get_by_role("heading", name="Start here").wait_for()
        page.get_by_text("| Idle").wait_for()
        page.get_by_role("menuitem", name="Run", exact=True).click()
        page.get_by_text("Run All Cells", exact=True).click()
        assert f"ecglab {__version__}" in page.evaluate(IN_A_TERMINAL, "ecglab --version")
        page.get_by_text("Shockable intervals found").wait_for()
        for kind in (".jp-RenderedSVG", ".jp-OutputArea-output:has(img.widget-image)"):
            assert page.locator(kind).first.evaluate("e => e.scrollWidth == e.clientWidth")
        said = page.locator(".jp-OutputArea [data-mime-type$='stderr']").all_inner_texts()
        assert {words.strip() for words in said} <= {COMPILING}

        score = page.get_by_text(re.compile(r"Q1 = \d"))
        plot = page.locator("img.widget-image").first
        before, picture = score.inner_text(), plot.get_attribute("src")
        slider = page.locator(".widget-slider").filter(has=page.get_by_text("N", exact=True))
        slider.locator(".noUi-base").click()
        playwright.expect(score).not_to_have_text(before, timeout=60_000)
        playwright.expect(plot).not_to_have_attribute("src", picture, timeout=60_000)
        browser.close()
