"""The speaker's page in headless Chromium, with a tap on what it gives to Web Audio."""

import os
import re
from typing import Any

import numpy as np
from playwright.sync_api import Browser, sync_playwright

from remote_rig import Rig, Samples, program, until

CLIP_RATE = 8000
ADDRESS = r"http://localhost:(\d+)/[0-9a-f]{32}/"
TAP = """
window.tap = { buffers: [], output: null };
const { start } = AudioBufferSourceNode.prototype, { connect } = GainNode.prototype;
AudioBufferSourceNode.prototype.start = function (when, offset) {
  tap.buffers.push(this.buffer.getChannelData(0).subarray(Math.round(offset * this.buffer.sampleRate)));
  start.call(this, when, offset);
};
GainNode.prototype.connect = function (destination) {
  tap.buffers = [];
  tap.output ??= new AnalyserNode(this.context, { fftSize: 8192 });
  connect.call(this, tap.output);
  return connect.call(this, destination);
};
"""


def chromium(rig: Rig) -> Browser:
    browser = rig.enter_context(sync_playwright()).chromium.launch(
        executable_path=program("chromium"),
        chromium_sandbox=os.geteuid() != 0,
        args=["--autoplay-policy=document-user-activation-required", "--disable-audio-output"],
    )
    rig.callback(browser.close)
    return browser


class Tab:
    def __init__(self, browser: Browser, address: str) -> None:
        self.page = browser.new_page()
        self.faults: list[Exception] = []
        self.audio_bytes = 0
        self.page.on("pageerror", lambda fault: self.faults.append(fault))
        self.page.on("websocket", lambda socket: socket.on("framereceived", self.count_audio))
        self.page.add_init_script(TAP)
        self.page.goto(address)

    def count_audio(self, frame: str | bytes) -> None:
        self.audio_bytes += len(frame) if isinstance(frame, bytes) else 0

    def ask(self, expression: str) -> Any:
        answer = self.page.evaluate(expression)
        assert not self.faults, self.faults
        return answer

    def see(self, pattern: str) -> None:
        def text() -> str:
            return str(self.ask("document.body.innerText"))

        until(lambda: re.search(pattern, text()), lambda: f"{pattern!r} in\n{text()}")

    def click(self) -> None:
        self.page.click("button")
        self.page.wait_for_selector("button", state="hidden")

    def decoded(self, seconds: float) -> Samples:
        """All that the latest play has been given, once that is at least `seconds` long."""
        length = "tap.buffers.reduce((sum, buffer) => sum + buffer.length, 0)"
        until(lambda: self.ask(length) >= round(seconds * CLIP_RATE), f"{seconds} s of sound")
        return np.array(self.ask("tap.buffers.map(buffer => buffer.join()).join()").split(","), float)

    def forget(self) -> None:
        self.ask("tap.buffers = []")

    def rendered(self) -> Samples:
        """The last second that went to the loudspeaker."""
        read = "(out => (tap.output.getFloatTimeDomainData(out), out.join()))(new Float32Array(8192))"
        return np.array(self.ask(read).split(","), float)

    def position(self) -> tuple[float, float]:
        """The time in the recording that is heard, and the wall clock then."""
        heard, clock = self.ask("[playing.start + position() * playing.speed, Date.now() / 1000]")
        return heard, clock
