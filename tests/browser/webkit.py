"""WebKit, Safari's engine, by way of WebDriver. Playwright drives only a build of its own."""

import base64
import json
import os
import signal
import socket
import subprocess
import time
from contextlib import contextmanager, suppress
from http.client import HTTPConnection

HOST = "127.0.0.1"
TAB, RIGHT = "\ue004", "\ue014"
PATIENCE = 120  # in seconds
LOADED = """() => document.readyState === "complete" ||
    new Promise((resolve) => addEventListener("load", () => resolve()))"""


class WebKit:
    def __init__(self, port):
        self.port, self.session = port, ""
        timeouts = {"script": 1000 * PATIENCE, "implicit": 1000 * PATIENCE}
        opened = self.ask("", capabilities={"alwaysMatch": {"timeouts": timeouts}})
        self.session = f"/{opened['sessionId']}"

    def ask(self, path, method="POST", **arguments):
        connection = HTTPConnection(HOST, self.port, timeout=2 * PATIENCE)
        body = json.dumps(arguments) if method == "POST" else None
        connection.request(method, f"/session{self.session}{path}", body)
        response = connection.getresponse()
        value = json.load(response)["value"]
        connection.close()
        assert response.status == 200, value
        return value

    def goto(self, url):
        self.ask("/url", url=url)
        self.evaluate(LOADED)  # the driver does not wait for modules

    def evaluate(self, function, argument=None):
        return self.ask(
            "/execute/sync", script=f"return ({function})(...arguments)", args=[argument]
        )

    def wait_for_selector(self, selector):
        (element,) = self.ask("/element", using="css selector", value=selector).values()
        return f"/element/{element}"

    def click(self, selector):
        self.ask(f"{self.wait_for_selector(selector)}/click")

    def type(self, keys):
        """Into whatever has the focus."""
        presses = [{"type": kind, "value": key} for key in keys for kind in ("keyDown", "keyUp")]
        self.ask("/actions", actions=[{"type": "key", "id": "keys", "actions": presses}])

    def screenshot(self):
        return base64.b64decode(self.ask("/screenshot", "GET"))


@contextmanager
def started_webkit(home):
    with socket.create_server((HOST, 0)) as free:
        port = free.getsockname()[1]
    command = ["xvfb-run", "-a", "WebKitWebDriver", f"--host={HOST}", f"--port={port}"]
    environment = os.environ | {"HOME": str(home), "TMPDIR": str(home), "NO_AT_BRIDGE": "1"}
    with subprocess.Popen(command, env=environment, start_new_session=True) as driver:
        try:
            _wait_for(driver, port)
            yield WebKit(port)
        finally:
            os.killpg(driver.pid, signal.SIGTERM)


def _wait_for(driver, port):
    for _ in range(10 * PATIENCE):
        assert driver.poll() is None, (
            "WebKitWebDriver did not start; `make test-engines` installs it"
        )
        with suppress(ConnectionRefusedError), socket.create_connection((HOST, port)):
            return
        time.sleep(0.1)
    raise TimeoutError("WebKitWebDriver does not answer")
