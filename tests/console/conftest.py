import pytest
from playwright.sync_api import sync_playwright

from tests.console.browser import CHROMIUM, FLAGS, VIEWPORT
from tests.console.rig import running_console


@pytest.fixture
def console(tmp_path):
    with running_console(tmp_path) as console:
        yield console


@pytest.fixture(scope="module")
def browser():
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=CHROMIUM, args=FLAGS)


@pytest.fixture
def page(browser, console):
    """The operator's page. No page that it opens may meet an error."""
    errors = []
    with browser.new_context(viewport=VIEWPORT) as context:
        context.on("weberror", lambda error: errors.append(error.error))
        context.on("console", lambda line: line.type == "error" and errors.append(line.text))
        page = context.new_page()
        page.goto(console.url)
        yield page
    assert not errors
