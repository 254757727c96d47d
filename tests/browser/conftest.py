import os
import shutil

import pytest
from playwright.sync_api import sync_playwright

from browser.driving import watched_tab
from browser.webkit import started_webkit

# Both draw WebGL on the CPU. The rest of the page goes the quicker way that needs no emulated GPU.
FLAGS = {
    "swiftshader": ["--use-angle=swiftshader", "--enable-unsafe-swiftshader"],
    "llvmpipe": ["--use-gl=angle", "--use-angle=gl-egl", "--ignore-gpu-blocklist", "--enable-gpu"],
}
RENDERER = """() => {
  const gl = document.createElement("canvas").getContext("webgl2");
  return gl.getParameter(gl.getExtension("WEBGL_debug_renderer_info").UNMASKED_RENDERER_WEBGL);
}"""


@pytest.fixture(scope="package")
def chromium():
    program, webgl = shutil.which("chromium"), os.environ.get("WEBGL", "swiftshader")
    assert program, "chromium is not on PATH; `make test` installs it"
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(
            executable_path=program,
            args=[*FLAGS[webgl], "--disable-gpu-compositing"],
            env=os.environ | {"EGL_PLATFORM": "surfaceless"},
        )
        assert webgl in browser.new_page().evaluate(RENDERER).lower()
        yield browser


@pytest.fixture(scope="package")
def context(chromium):
    """It is offline, so a page that needs anything but its own file fails."""
    context = chromium.new_context(offline=True, has_touch=True)
    context.set_default_timeout(120_000)
    return context


@pytest.fixture(scope="package")
def webkit(tmp_path_factory):
    with started_webkit(tmp_path_factory.mktemp("home")) as browser:
        yield browser


@pytest.fixture
def tab(context):
    with watched_tab(context) as tab:
        yield tab
