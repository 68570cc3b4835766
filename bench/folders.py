"""The CPU time that a folder of 100,000 files costs the watcher and the documents' writer."""

import time
from collections.abc import Callable
from pathlib import Path

from bench.report import figure, require
from netzbill_documents.folder import File, Folder
from netzbill_documents.handler import write_missing
from netzbill_workspace.drop_folder import DropFolder
from netzbill_workspace.folder_changes import CHECKED_IN_TURN, FolderChanges

FILES = 100_000


def _mean_cpu_ms(work: Callable[[int], object], times: int) -> float:
    start_s = time.process_time()
    for number in range(times):
        work(number)
    return 1000 * (time.process_time() - start_s) / times


def _watching(folder: Path) -> None:
    """The part of a look that concerns readings/, without the sending."""
    changes, files = FolderChanges(folder), DropFolder(rest_s=0)

    def look() -> int:
        return sum(1 for _ in files.finished(changes.suspects()))

    def idle_look(_number: int) -> None:
        require(look() == 0, "an idle look")

    def look_after_a_drop(number: int) -> None:
        (folder / f"new-{number}.csv").write_text("1\n")
        require(look() == 1, "a look after a drop")

    require(look() == FILES, "the first look")
    time.sleep(2)
    for number in range(2):  # The folder is listed once more, and the files that were taken are checked once more.
        idle_look(number)
    idle_ms = _mean_cpu_ms(idle_look, FILES // CHECKED_IN_TURN + 1)
    figure("An idle look of --watch, 100,000 files", f"{idle_ms:.0f} ms of CPU", "< 50 ms", idle_ms < 50)
    figure("  a look that finds a new file", f"{_mean_cpu_ms(look_after_a_drop, 10):.0f} ms of CPU")


def _writing_ms(path: Path) -> float:
    """For each file, as the worker writes them, after its first."""
    folder = Folder(path)
    write_missing([File("first.pdf", bytes)], folder)
    mean_ms = _mean_cpu_ms(lambda number: write_missing([File(f"{number}.pdf", lambda: bytes(56_000))], folder), 500)
    require(len(list(path.glob("*.pdf"))) == 501, "the written files")
    return mean_ms


def crowded(scratch: Path) -> None:
    folder = scratch / "crowded"
    folder.mkdir()
    for number in range(FILES):
        (folder / f"{number}.csv").write_text("1\n")
    _watching(folder)
    full_ms, empty_ms = _writing_ms(folder), _writing_ms(scratch / "empty")
    text = f"{full_ms:.2f} ms of CPU; in an empty folder {empty_ms:.2f} ms"
    figure("Writing a document beside 100,000 files", text, "≤ 2 ×", full_ms <= 2 * empty_ms)
