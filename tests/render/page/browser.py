"""Headless Chromium, driven with real input events through the DevTools protocol on a pipe."""

import base64
import io
import json
import os
import select
import shutil
import subprocess
import time
from itertools import count

import numpy as np
from PIL import Image

NAMES = ("chromium-headless-shell", "chromium", "chromium-browser", "google-chrome")
FLAGS = (
    "--headless",
    "--remote-debugging-pipe",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    "--no-first-run",
    "--no-pings",
    "--no-proxy-server",
    "--host-resolver-rules=MAP * ~NOTFOUND",
    "--disable-gpu",
    "--disable-dev-shm-usage",
)
PATIENCE_SECONDS = 60
SETTLED = """new Promise((done) => {
  const isDone = () => document.getElementById("map").ariaBusy === "false";
  const look = () => (isDone() ? done() : requestAnimationFrame(look));
  requestAnimationFrame(() => requestAnimationFrame(look));
})"""


def find_browser():
    return next(filter(None, map(shutil.which, NAMES)), None) if os.name == "posix" else None


class Browser:
    def __init__(self, program, folder):
        # Chromium's sandbox does not start as root. It reads descriptor 3, and writes to 4.
        flags = [*FLAGS, f"--user-data-dir={folder}", *["--no-sandbox"] * (os.geteuid() == 0)]
        command = ["sh", "-c", 'exec "$@" 3<&0 4>&1 </dev/null >/dev/null 2>&1', "sh", program, *flags]
        self._process = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, bufsize=0)
        self._numbers, self._unread, self.events = count(1), b"", []

    def close(self):
        self._send("Browser.close", None, {})
        self._process.communicate(timeout=PATIENCE_SECONDS)

    def call(self, method, session=None, **parameters):
        number = self._send(method, session, parameters)
        while (message := self.receive()).get("id") != number:
            pass
        assert "error" not in message, message
        return message["result"]

    def receive(self):
        while b"\0" not in self._unread:
            assert select.select([self._process.stdout], [], [], PATIENCE_SECONDS)[0], "Chromium is silent"
            more = self._process.stdout.read(1 << 20)
            assert more, "Chromium has ended"
            self._unread += more
        text, self._unread = self._unread.split(b"\0", 1)
        if "method" in (message := json.loads(text)):
            self.events.append(message)
        return message

    def _send(self, method, session, parameters):
        message = {"id": next(self._numbers), "method": method, "params": parameters}
        self._process.stdin.write(
            json.dumps(message | ({"sessionId": session} if session else {})).encode() + b"\0"
        )
        return message["id"]


class Tab:
    """One file in the browser. Each action waits until the map has been painted."""

    def __init__(self, browser, path, size, density=1, is_map=True):
        self.browser, self.address, self.is_map = browser, path.as_uri(), is_map
        self._target = browser.call("Target.createTarget", url="about:blank")["targetId"]
        self._session = browser.call("Target.attachToTarget", targetId=self._target, flatten=True)[
            "sessionId"
        ]
        for domain in ("Page", "Runtime", "Log", "Network"):
            self.call(f"{domain}.enable")
        self._set_screen(size, density)
        browser.events.clear()
        self.call("Page.navigate", url=self.address)
        while not self.events("Page.loadEventFired"):
            browser.receive()
        self.settle()

    def close(self):
        self.browser.call("Target.closeTarget", targetId=self._target)

    def call(self, method, **parameters):
        return self.browser.call(method, self._session, **parameters)

    def events(self, method):
        own = (each for each in self.browser.events if each.get("sessionId") == self._session)
        return [each["params"] for each in own if each["method"] == method]

    @property
    def requests(self):
        """All that was asked for, but for the file itself and images in memory."""
        addresses = (each["request"]["url"] for each in self.events("Network.requestWillBeSent"))
        return [
            each for each in addresses if each != self.address and not each.startswith(("data:", "blob:"))
        ]

    @property
    def errors(self):
        kinds = ("Runtime.exceptionThrown", "Runtime.consoleAPICalled", "Log.entryAdded")
        return [each for kind in kinds for each in self.events(kind)]

    def value(self, expression, **more):
        reply = self.call(
            "Runtime.evaluate", expression=expression, awaitPromise=True, returnByValue=True, **more
        )
        assert "exceptionDetails" not in reply, reply
        return reply["result"].get("value")

    def settle(self):
        self.value(SETTLED if self.is_map else "new Promise((done) => setTimeout(done, 150))")

    def text(self, name):
        """Returns the lines that an element shows."""
        script = """((element) => element.hidden ? [] : [element, ...element.querySelectorAll("*")]
          .filter((each) => !each.children.length && each.textContent).map((each) => each.textContent))"""
        return self.value(f"{script}(document.getElementById('{name}'))")

    def box(self, name):
        return self.value(f"document.getElementById('{name}').getBoundingClientRect().toJSON()")

    def screenshot(self):
        data = base64.b64decode(self.call("Page.captureScreenshot", optimizeForSpeed=True)["data"])
        return np.asarray(Image.open(io.BytesIO(data)).convert("RGB"))

    def screenshot_when(self, is_ready):
        """For a page in a sandboxed frame, which cannot be asked whether it has been painted."""
        deadline = time.monotonic() + PATIENCE_SECONDS
        while not is_ready(pixels := self.screenshot()):
            assert time.monotonic() < deadline
        return pixels

    def resize(self, size, density=1):
        self._set_screen(size, density)
        self.settle()

    def hover(self, x, y):
        """Returns the lines of the tooltip."""
        self._mouse("mouseMoved", x, y)
        self.settle()
        return self.text("tip") if self.is_map else None

    def drag(self, start, end):
        self._mouse("mouseMoved", *start)
        self._mouse("mousePressed", *start, button="left", clickCount=1)
        for x, y in np.linspace(start, end, 4)[1:].tolist() if start != end else ():
            self._mouse("mouseMoved", x, y, button="left", buttons=1)
        self._mouse("mouseReleased", *end, button="left", clickCount=1)
        self.settle()

    def click(self, name):
        box = self.box(name)
        middle = box["x"] + box["width"] / 2, box["y"] + box["height"] / 2
        self.drag(middle, middle)

    def wheel(self, x, y, pixels, modifiers=0):
        self._mouse("mouseMoved", x, y)
        self._mouse("mouseWheel", x, y, deltaX=0, deltaY=pixels, modifiers=modifiers)
        self.settle()

    def press(self, *keys):
        for key in keys:
            for kind in ("keyDown", "keyUp"):
                self.call("Input.dispatchKeyEvent", type=kind, key=key)
        self.settle()

    def touch(self, *moments):
        """Each moment lists the places of the fingers."""
        for number, fingers in enumerate([*moments, []]):
            kind = "touchEnd" if not fingers else "touchMove" if number else "touchStart"
            points = [{"x": x, "y": y, "id": finger} for finger, (x, y) in enumerate(fingers)]
            self.call("Input.dispatchTouchEvent", type=kind, touchPoints=points)
        self.settle()

    def _mouse(self, kind, x, y, **more):
        self.call("Input.dispatchMouseEvent", type=kind, x=float(x), y=float(y), **more)

    def _set_screen(self, size, density):
        screen = {"width": size[0], "height": size[1], "deviceScaleFactor": density, "mobile": False}
        self.call("Emulation.setDeviceMetricsOverride", **screen)
