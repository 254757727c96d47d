import shutil

import pytest
from playwright.sync_api import sync_playwright

from browser.driving import watched_tab

# WebGL on the CPU, and the rest of the page by the quicker way that needs no emulated GPU.
FLAGS = ["--use-angle=swiftshader", "--enable-unsafe-swiftshader", "--disable-gpu-compositing"]


@pytest.fixture(scope="package")
def chromium():
    program = shutil.which("chromium")
    assert program, "chromium is not on PATH; `make test` installs it"
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=program, args=FLAGS)


@pytest.fixture(scope="package")
def context(chromium):
    """It is offline, so a page that needs anything but its own file fails."""
    context = chromium.new_context(offline=True, has_touch=True)
    context.set_default_timeout(120_000)
    return context


@pytest.fixture
def tab(context):
    with watched_tab(context) as tab:
        yield tab
