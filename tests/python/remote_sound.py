"""What real players and cpal deliver to a private PulseAudio server with no card behind it.

usage: remote_sound.py BINARY players|device
"""

import subprocess
import sys

import numpy as np

from remote_rig import Rig, Samples, Tmux, best_match, part, program, recording, run_checks, until

CARD_RATE = 48_000
PLAYERS = ["paplay", "aplay", "ffplay"]


class Card:
    def __init__(self, rig: Rig) -> None:
        socket, self.tape = rig.home / "pulse.socket", rig.home / "tape"
        (rig.home / "alsa.conf").write_text("pcm.default { type pulse }\n")
        rig.environment |= {
            "PULSE_SERVER": f"unix:{socket}",
            "ALSA_CONFIG_PATH": f"{rig.home}/alsa.conf",
            "SDL_AUDIODRIVER": "pulseaudio",
            "DBUS_SESSION_BUS_ADDRESS": "disabled:",
            "DBUS_SYSTEM_BUS_ADDRESS": "disabled:",
        }
        self.server = rig.start(
            *["pulseaudio", "-n", "--exit-idle-time=-1", "--realtime=no", "--high-priority=no"],
            *["-L", f"module-null-sink sink_name=card rate={CARD_RATE} channels=1 norewinds=1"],
            *["-L", f"module-native-protocol-unix socket={socket} auth-anonymous=1"],
            stderr=subprocess.DEVNULL,
        )
        until(socket.exists, "PulseAudio's socket")
        with self.tape.open("wb") as tape:
            form = [f"--rate={CARD_RATE}", "--channels=1", "--format=s16le", "--latency-msec=20"]
            rig.start("parec", "-d", "card.monitor", *form, stdout=tape, stderr=subprocess.DEVNULL)
        until(lambda: self.tape.stat().st_size, "the sink's first samples")

    def heard(self, since: int = 0) -> Samples:
        return np.asarray(np.fromfile(self.tape, "<i2")[since:] / 32767)


def review_with(rig: Rig, speaker: str) -> Tmux:
    """A player is left to be found on the PATH, so that it gets the program's own command line."""
    path, kind = rig.home / f"only-{speaker}", "device" if speaker == "device" else "player"
    path.mkdir()
    if kind == "player":
        (path / speaker).symlink_to(program(speaker))
    terminal = Tmux(rig, ["env", f"PATH={path}", rig.binary, rig.write_wav("chest.wav"), "--speaker", kind])
    terminal.see("Spectrogram")
    return terminal


def check_selection_is_heard(rig: Rig, card: Card, speaker: str) -> Tmux:
    terminal, since = review_with(rig, speaker), len(card.heard())
    terminal.type(":select 2 3\r ")
    terminal.see("Space pause")
    terminal.see_stopped()
    assert f"speaker: {speaker}" in terminal.text(), terminal.text()
    until(lambda: not card.heard()[-CARD_RATE // 5 :].any(), "silence")
    heard, whole = card.heard(since), recording(CARD_RATE)
    # In short runs, since a loaded machine may starve the sink for a moment.
    matches = [best_match(heard, part(whole, 2 + run / 40, 2 + (run + 1) / 40)) for run in range(40)]
    places = [at for at, likeness in matches if likeness > 0.99]
    assert len(places) >= 24 and places == sorted(places), (speaker, matches)
    assert all(best_match(heard, part(whole, start, start + 0.1))[1] < 0.9 for start in [1.9, 3])
    assert -14 < 20 * np.log10(abs(heard).max()) < -9
    return terminal


def each_player_sounds_the_selection(rig: Rig) -> None:
    card = Card(rig)
    for player in PLAYERS:
        check_selection_is_heard(rig, card, player).type("q")


def each_player_says_so_when_there_is_no_sound_server(rig: Rig) -> None:
    server = Card(rig).server
    server.kill()
    server.wait()
    for player in PLAYERS:
        terminal = review_with(rig, player)
        terminal.type(":select 2 2.3\r ")
        terminal.see(f"The player {player} stopped early")


def the_device_sounds_the_selection_and_may_vanish(rig: Rig) -> None:
    card = Card(rig)
    terminal = check_selection_is_heard(rig, card, "device")
    terminal.type(":select 5 19\r ")
    terminal.see_playhead(5.1, 19)
    card.server.kill()
    terminal.see("sound card can't be used")
    terminal.type("1")
    terminal.see("speaker: none")
    terminal.see_playhead((terminal.playhead() or 5) + 0.2, 19)


def alsa_keeps_its_messages_off_the_screen(rig: Rig) -> None:
    (rig.home / "alsa.conf").write_text("pcm.default { type absent }\n")
    rig.environment["ALSA_CONFIG_PATH"] = f"{rig.home}/alsa.conf"
    assert b"ALSA lib" in rig.start("aplay", "/dev/null", stderr=subprocess.PIPE).communicate()[1]
    terminal, written = review_with(rig, "device"), rig.home / "written"
    written.touch()
    terminal.run("pipe-pane", f"cat > {written}")
    terminal.type(" ")
    until(lambda: b"card" in written.read_bytes(), "the message")
    assert b"ALSA lib" not in written.read_bytes()


CHECKS = {
    "players": [each_player_sounds_the_selection, each_player_says_so_when_there_is_no_sound_server],
    "device": [the_device_sounds_the_selection_and_may_vanish, alsa_keeps_its_messages_off_the_screen],
}

if __name__ == "__main__":
    run_checks(*CHECKS[sys.argv[2]])
