"""A real browser."""

import maps
import pytest
from playwright.sync_api import sync_playwright


@pytest.fixture(scope="module")
def browser():
    # The whole browser draws its own toolbars for every window, which takes longer than our page.
    chromium = maps.program("chromium-headless-shell", "chromium-browser", "google-chrome", "chromium")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(
            executable_path=chromium, args=["--disable-gpu", "--disable-background-networking"]
        )


@pytest.fixture
def open_page(browser, tmp_path):
    """Open pages, and fail the test on any error, dialog or request."""
    trouble, context = [], browser.new_context(offline=True)

    def opened(html, width=1100, height=1300):
        (tmp_path / "page.html").write_text(html, "utf-8")
        page = context.new_page()
        page.set_viewport_size({"width": width, "height": height})
        page.on(
            "console",
            lambda message: (
                message.type in ("error", "warning")
                and "willReadFrequently" not in message.text
                and trouble.append(message.text)
            ),
        )
        page.on("pageerror", lambda error: trouble.append(error))
        page.on("dialog", lambda dialog: (trouble.append(dialog.message), dialog.dismiss()))
        page.on("request", lambda request: request.url.endswith("/page.html") or trouble.append(request.url))
        page.goto((tmp_path / "page.html").as_uri())
        page.wait_for_selector("body[data-ready]")
        return page

    yield opened
    context.close()
    assert trouble == []
