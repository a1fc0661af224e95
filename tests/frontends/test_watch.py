import contextvars

import texdsl
from texdsl.frontends.cli import watching


def test_it_redraws_on_each_save_and_keeps_the_last_good_picture(cli, folder, monkeypatch):
    (folder / "r.texdsl").write_text('use "lib.texdsl"\ncanvas 4\nrepeat([level])')
    (folder / "lib.texdsl").write_text("level = 1")
    seen = []

    def editor():
        for text in "level = 22", "level = (", "level = 4":
            seen.append(texdsl.read("r.png").max())
            (folder / "lib.texdsl").write_text(text)
            yield from (None, None)
        seen.append(texdsl.read("r.png").max())
        raise KeyboardInterrupt

    steps = editor()
    monkeypatch.setattr(watching.time, "sleep", lambda _: contextvars.Context().run(next, steps))
    run = cli("render", "r.texdsl", "--watch")
    assert (run.status, seen, run.out.split()) == (0, [1, 22, 22, 4], ["r.png"] * 3)
    assert "lib.texdsl:1:9: this '(' is never closed" in run.err


def test_it_needs_a_file(cli):
    assert "needs a recipe file" in cli("render", "-e", "markov(MK1)", "--watch").err
