"""Working the console's page in a real Chromium."""

import shutil

import pytest
from playwright.sync_api import expect

CHROMIUM = next(filter(None, map(shutil.which, ("chromium", "chromium-browser"))), None)
FLAGS = [
    "--disable-gpu",  # emulating one costs more than drawing without
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    "--no-proxy-server",
    "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
]
VIEWPORT = {"width": 1000, "height": 640}

in_chromium = [
    pytest.mark.slow,
    pytest.mark.skipif(not CHROMIUM, reason="there is no chromium on the PATH"),
]
expect.set_options(timeout=90_000)


def go_to(page, step):
    page.locator(f"nav a[href='#{step}']").press("Enter")


def press(page, name):
    button = page.get_by_role("button", name=name, exact=True)
    expect(button).to_be_enabled()
    button.press("Enter")


def connect(page, name):
    go_to(page, "connect")
    page.locator("#streams tr", has_text=name).get_by_role("button").press("Enter")
    expect(page.locator("#connect-note")).to_have_text(name)


def fill(page, form, **values):
    for field, value in values.items():
        page.fill(f"#{form} [name={field}]", str(value))


def begin(page):
    page.locator("#one-screen").check()
    press(page, "Begin")
