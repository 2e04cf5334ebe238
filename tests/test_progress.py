import io
import threading
from contextlib import redirect_stderr

from geobio import progress


class Log(io.StringIO):
    def __init__(self):
        super().__init__()
        self.written = threading.Event()

    def flush(self):
        self.written.set()


def test_slow_work_is_logged_with_its_inner_stage_and_where_it_ended(monkeypatch):
    monkeypatch.setattr(progress, "_SILENT_S", 0.0)
    monkeypatch.setattr(progress, "_LOG_EVERY_S", 0.01)
    with redirect_stderr(Log()) as log, progress.stage("Solving") as solving:
        with progress.stage("auditing"):
            while "Solving: auditing" not in log.getvalue():
                assert log.written.wait(30)
        solving.update("gap 0.1%")
    assert log.getvalue().endswith("Solving: gap 0.1%\n")


def test_quiet_work_starts_no_printer():
    before = threading.active_count()
    with progress.quiet(), progress.stage("Solving"):
        assert threading.active_count() <= before
