"""Who is shown progress, and what they are shown."""

import io
import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import texdsl
from texdsl.core import progress
from texdsl.core.progress import listening, track, watcher, working
from texdsl.frontends.cli.progress_bar import showing_progress


class Screen(io.StringIO):
    is_terminal = False

    def isatty(self):
        return self.is_terminal

    def wait_for(self, text):
        for _ in range(3000):
            if text in self.getvalue():
                return
            time.sleep(0.01)
        raise AssertionError(f"{text!r} is not in {self.getvalue()!r}")


@pytest.fixture
def screen(monkeypatch):
    """Gives a function that puts a screen in the place of standard error."""
    monkeypatch.delenv("TEXDSL_PROGRESS")
    monkeypatch.setenv("TERM", "xterm")
    for name in "_PATIENCE_SECONDS", "_LOG_SECONDS", "_TICK_SECONDS":
        monkeypatch.setattr(watcher, name, 0.001)
    monkeypatch.setattr(progress, "_has_mentioned_compiling", False)

    def attach(is_terminal):
        monkeypatch.setattr("sys.stderr", shown := Screen())
        shown.is_terminal = is_terminal
        return shown

    return attach


@pytest.mark.parametrize(("is_terminal", "text"), [(False, "Waiting 1/3 ("), (True, " 1/3 ")])
def test_the_command_line_shows_a_long_loop(screen, is_terminal, text):
    shown = screen(is_terminal)
    with showing_progress():
        for step in track(range(3), "Waiting"):
            if step == 1:
                shown.wait_for(text)


def test_python_on_a_screen_shows_a_line_and_erases_it(screen):
    shown = screen(True)
    with working("Reading"):
        shown.wait_for("\rReading (")
        # An error can leave a loop unfinished, with a traceback keeping it alive.
        next(unfinished := track(range(5), "Slices"))
        shown.wait_for("\rSlices 0/5 (")
    *_, last, blank, end = shown.getvalue().split("\r")
    assert (blank, end) == (" " * len(last.rstrip()), "")
    unfinished.close()


def test_an_inner_loop_of_the_same_name_does_not_end_the_outer(screen):
    shown = screen(False)
    with showing_progress():
        for step in track(range(3), "Rendering"):
            list(track(range(3), "Rendering"))
            list(track([], "Rendering"))
            shown.wait_for(f"Rendering {step}/3 (")


@pytest.mark.parametrize(
    ("is_terminal", "setting", "lines"),
    [(True, "", 1), (False, "", 0), (False, "1", 1), (True, "0", 0)],
)
def test_who_is_told_of_compiling(screen, monkeypatch, is_terminal, setting, lines):
    shown = screen(is_terminal)
    monkeypatch.setenv("TEXDSL_PROGRESS", setting)
    with ThreadPoolExecutor(1) as pool:
        for _ in range(2):
            pool.submit(progress.mention_compiling).result()
    assert shown.getvalue().count("\n") == lines


def test_reading_and_writing_are_steps(folder):
    heard = set()
    with listening(lambda description, *_: heard.add(description)):
        texdsl.compile("repeat([[0, 1]])").save("a.npy", 8)
        assert {"Rendering", "Writing"} <= heard
        np.testing.assert_array_equal(texdsl.read("a.npy")[0, :2], [0, 1])
        assert "Reading" in heard
