"""The report in Chromium and in Firefox, from disk and with no network."""

import json
import os
import shutil
import socket
import subprocess
from contextlib import contextmanager, suppress
from io import BytesIO

from marionette_driver import Wait
from marionette_driver.errors import NoSuchElementException
from marionette_driver.marionette import Marionette
from playwright.sync_api import sync_playwright
from pypdf import PdfReader

CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser")
FIREFOX = shutil.which("firefox-esr") or shutil.which("firefox")


@contextmanager
def offline_page():
    """A page whose `faults` collects errors, dialogs and requests that leave the disk."""
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(
            executable_path=CHROMIUM, args=["--disable-gpu", "--disable-background-networking"]
        )
        page = browser.new_context(viewport={"width": 1280, "height": 800}, offline=True).new_page()
        page.faults = []
        for event in ("console", "pageerror", "dialog"):
            page.on(event, lambda what: page.faults.append(what))
        # Leaving a page aborts what it was still loading.
        page.on("requestfailed", lambda request: "ABORTED" in request.failure or page.faults.append(request))
        local = ("file:", "data:", "blob:")
        page.on("request", lambda request: request.url.startswith(local) or page.faults.append(request))
        yield page


def visit(page, report, address):
    """Load anew, even if only the address's anchor differs, and wait for the scripts."""
    page.goto("about:blank")
    page.goto(f"{report.absolute().as_uri()}/{address}")
    page.wait_for_selector("html[data-ready]", state="attached")


def downloaded(page, selector, folder):
    with page.expect_download() as started:
        page.click(selector)
    path = folder / started.value.suggested_filename
    started.value.save_as(path)
    return path


def story_of(page, report, name):
    """What a unit's page says first."""
    (unit,) = (each for each in read_data(report / "units.js")["units"] if each["name"] == name)
    visit(page, report, f"unit.html#{unit['id']}")
    return page.inner_text("#unit .verdict")


def printed(page, button=None):
    """The PDF of the page, or of what a button hands to the print dialog."""
    if button:
        page.evaluate("window.print = () => {}")
        page.click(button)
        page.wait_for_selector("#printout", state="attached")
    return PdfReader(BytesIO(page.pdf(prefer_css_page_size=True)))


def text_of(pdf):
    """Without white space, as lines break anywhere."""
    return "".join("".join(each.extract_text() for each in pdf.pages).split())


def read_data(path):
    """The content of one of the report's data scripts."""
    return json.loads(path.read_text().partition(",")[2].removesuffix(");\n"))


def gallery_times_s(page, report):
    """Until every tile on the screen is drawn: from opening the gallery, and from choosing another order.

    Returns both by the clock, and both as the CPU time of the page's thread, which other work leaves alone.
    """
    drawn = """async () => {
        const frame = () => new Promise(requestAnimationFrame);
        const missing = () => document.querySelector(".tile canvas:not([data-drawn])");
        while (!document.querySelector(".tile") || missing()) await frame();
        await frame();
        return performance.now() / 1000;
    }"""
    sort = f"""async () => {{
        const start = performance.now() / 1000;
        const field = document.querySelector("[name=sort]");
        field.value = "score";
        field.dispatchEvent(new Event("input", {{ bubbles: true }}));
        return (await ({drawn})()) - start;
    }}"""
    tools = page.context.new_cdp_session(page)
    tools.send("Performance.enable", {"timeDomain": "threadTicks"})

    def busy_s():
        metrics = tools.send("Performance.getMetrics")["metrics"]
        return next(each["value"] for each in metrics if each["name"] == "TaskDuration")

    visit(page, report, "gallery.html")
    opened_s, opening_s = page.evaluate(drawn), busy_s()
    page.wait_for_selector("#unit canvas[data-drawn]")
    before_s = busy_s()
    sorted_s, sorting_s = page.evaluate(sort), busy_s() - before_s
    tools.detach()
    return (opened_s, sorted_s), (opening_s, sorting_s)


class Firefox:
    """Playwright drives only its own build of Firefox, so Mozilla's Marionette drives the installed one."""

    def __init__(self, driver, downloads):
        self._driver, self._downloads = driver, downloads

    def _wait(self, is_done):
        Wait(self._driver, 20, ignored_exceptions=NoSuchElementException).until(lambda _: is_done())

    def _find(self, selector):
        return self._driver.find_element("css selector", selector)

    def open(self, address):
        tab = self._driver.open(type="tab", focus=True)["handle"]
        self.switch_to(tab)
        self._driver.navigate(address)
        self._wait(lambda: self._find("html[data-ready]"))
        return tab

    def switch_to(self, tab):
        self._driver.switch_to_window(tab)

    def wait_for_text(self, selector, text):
        self._wait(lambda: self._find(selector).text == text)

    def exclude(self, name):
        self._driver.find_element("xpath", f"//*[@role='option']//b[text()='{name}']").click()
        self._find("#sheet").send_keys("x")

    def downloaded(self, selector, name):
        self._find(selector).click()
        path = self._downloads / name
        self._wait(lambda: path.exists() and path.stat().st_size)
        return path


@contextmanager
def firefox(profile):
    """Without a screen or a network. What pages store stays in `profile`."""
    profile.mkdir(exist_ok=True)
    with socket.create_server(("127.0.0.1", 0)) as free:
        port = free.getsockname()[1]
    preferences = {
        "marionette.port": port,
        "browser.download.folderList": 2,
        "browser.download.dir": str(profile / "downloads"),
        "network.dns.disabled": True,
    }
    lines = (f"user_pref({json.dumps(name)}, {json.dumps(value)});\n" for name, value in preferences.items())
    (profile / "user.js").write_text("".join(lines))
    command = [FIREFOX, "--headless", "--marionette", "--no-remote", "--profile", profile]
    quiet = dict.fromkeys(("stdout", "stderr"), subprocess.DEVNULL)
    environment = {"HOME": str(profile), "MOZ_REMOTE_ALLOW_SYSTEM_ACCESS": "1"}
    with subprocess.Popen(command, env=os.environ | environment, **quiet) as process:
        try:
            driver = Marionette("127.0.0.1", port=port)
            driver.start_session()
            yield Firefox(driver, profile / "downloads")
            # Only an orderly exit is sure to write the storage to the disk.
            driver.set_context(driver.CONTEXT_CHROME)
            # Firefox may be gone before it answers.
            with suppress(OSError):
                driver.execute_script("Services.startup.quit(Ci.nsIAppStartup.eAttemptQuit)")
            driver.delete_session(send_request=False)
            process.wait(30)
        finally:
            process.kill()
