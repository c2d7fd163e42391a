import os
import shutil

import pytest

_CHROMIUM = os.environ.get("ONBOARD_CHROMIUM") or next(
    filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None
)


@pytest.fixture
def page():
    """A script error, a dialog, a broken policy or a request to another site fails the test.

    The browser lasts for one test, since Playwright's event loop would bar `asyncio.run` meanwhile.
    """
    if not _CHROMIUM:
        pytest.skip("no Chromium on PATH: install it, or name one in ONBOARD_CHROMIUM")
    api = pytest.importorskip(
        "playwright.sync_api", reason="Playwright, of the dev extra, is absent"
    )
    from tests.support.waiting import PATIENCE_S

    api.expect.set_options(timeout=PATIENCE_S * 1000)
    troubles = []
    with api.sync_playwright() as playwright:
        flags = ["--disable-gpu", "--disable-quic"]
        browser = playwright.chromium.launch(executable_path=_CHROMIUM, args=flags)
        page = browser.new_page(viewport={"width": 1100, "height": 700})
        page.set_default_timeout(PATIENCE_S * 1000)
        page.on("pageerror", lambda error: troubles.append(error.stack))
        page.on("dialog", lambda dialog: (troubles.append(dialog.message), dialog.dismiss()))
        page.on(
            "console", lambda line: "Security Policy" in line.text and troubles.append(line.text)
        )
        page.on(
            "request", lambda r: r.url.startswith("http://127.0.0.1:") or troubles.append(r.url)
        )
        page.expect = api.expect
        yield page
        browser.close()
    assert not troubles
