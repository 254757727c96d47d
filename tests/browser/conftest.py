import shutil

import pytest
from playwright.sync_api import sync_playwright

SOFTWARE_WEBGL = ["--use-angle=swiftshader", "--enable-unsafe-swiftshader"]


@pytest.fixture(scope="package")
def chromium():
    program = shutil.which("chromium")
    assert program, "chromium is not on PATH; `make test` installs it"
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=program, args=SOFTWARE_WEBGL)


@pytest.fixture(scope="package")
def context(chromium):
    """It is offline, so a page that needs anything but its own file fails."""
    context = chromium.new_context(offline=True, has_touch=True)
    context.set_default_timeout(120_000)
    return context


@pytest.fixture
def tab(context):
    """Whatever it throws, and whatever WebGL complains of, fails the test."""
    tab, complaints = context.new_page(), []
    tab.set_viewport_size({"width": 250, "height": 400})
    tab.on("pageerror", complaints.append)
    tab.on("console", lambda one: complaints.append(one.text))
    yield tab
    tab.close()
    assert [one for one in complaints if "GPU stall due to ReadPixels" not in str(one)] == []
