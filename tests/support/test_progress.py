import io

from simulator.support.progress import progress_bar, subtask


class Terminal(io.StringIO):
    def isatty(self):
        return True


def test_a_subtask_shows_on_the_open_bar_and_is_silent_once_that_has_closed(monkeypatch):
    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.setattr("sys.stderr", terminal := Terminal())
    with progress_bar("Driving"), subtask("Looking [back]") as advance:
        advance(1, 2)
    assert "Driving" in terminal.getvalue()
    assert "Looking [back]" in terminal.getvalue()

    with subtask("Later") as advance:
        advance(1, 2)
    assert "Later" not in terminal.getvalue()


def test_no_bar_is_written_to_a_file(capsys):
    with progress_bar("Driving") as advance, subtask("Planning") as inner:
        advance(1, 2)
        inner(1, 2)
    assert capsys.readouterr() == ("", "")
