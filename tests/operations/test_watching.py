"""Which files a watcher takes, and how much of a folder it and the documents' writer look at."""

import json
import os
import shutil
from types import SimpleNamespace
from unittest import mock

import pytest

from netzbill_documents.folder import File, Folder
from netzbill_documents.handler import write_missing
from netzbill_operations import watching
from netzbill_workspace import folder_changes
from netzbill_workspace.drop_folder import DropFolder
from netzbill_workspace.folder_changes import FolderChanges


class Watch:
    """Each look is a second after the last."""

    def __init__(self, folder, rest_s=0):
        self.now_s, self._folder = -1, folder
        self._changes, self._files = FolderChanges(folder, lambda: self.now_s), DropFolder(rest_s, lambda: self.now_s)

    def look(self, times=1):
        taken = []
        for _ in range(times):
            self.now_s += 1
            for path, copy in self._files.finished(self._changes.suspects()):
                taken.append((path.relative_to(self._folder).as_posix(), copy.read_text()))
        return taken


def write(path, text="1\n"):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(text)


@pytest.fixture
def crowded(tmp_path, monkeypatch):
    """A watch that has taken twenty times as many files as it checks in one look."""
    monkeypatch.setattr(folder_changes, "CHECKED_IN_TURN", 10)
    for number in range(200):
        write(tmp_path / f"{number}.csv")
    watch = Watch(tmp_path)
    assert len(watch.look(4)) == 200
    return watch


@pytest.mark.parametrize(("content", "taken_after_s"), [("a,12.5\n", 2), ("UNZ+1+R'", 2), ("a,12.", 30)])
def test_a_dropped_file_must_rest_and_longer_if_it_stops_in_mid_line(tmp_path, content, taken_after_s):
    write(tmp_path / "file.csv", content)
    watch = Watch(tmp_path, rest_s=2)
    assert [watch.now_s for _ in range(40) if watch.look() == [("file.csv", content)]] == [taken_after_s]


def test_an_idle_look_lists_nothing_and_checks_few_files(crowded):
    with mock.patch("os.scandir") as scandir, mock.patch("os.stat", wraps=os.stat) as stat:
        assert crowded.look() == []
    assert (scandir.call_count, stat.call_count) == (0, 1 + 10)


def test_new_and_replaced_files_are_found_at_once(crowded, tmp_path):
    for name in ("new.csv", "2025/03/deep.csv", "7.csv.tmp", ".hidden/a.csv", "copy.part"):
        write(tmp_path / name, "2\n")
    (tmp_path / "7.csv.tmp").replace(tmp_path / "7.csv")
    assert crowded.look() == [("2025/03/deep.csv", "2\n"), ("7.csv", "2\n"), ("new.csv", "2\n")]
    assert crowded.look(25) == []


def test_a_file_that_is_overwritten_in_place_is_found_in_its_turn(crowded, tmp_path):
    write(tmp_path / "7.csv", "22\n")
    assert crowded.look(21) == [("7.csv", "22\n")]


def test_a_change_that_leaves_the_folders_times_as_they_were_is_found(tmp_path):
    """As on a file system with a coarse clock."""
    frozen, stat = tmp_path.stat(), os.stat
    with mock.patch("os.stat", lambda path, **options: frozen if path == tmp_path else stat(path, **options)):
        watch = Watch(tmp_path)
        assert watch.look() == []
        write(tmp_path / "a.csv")
        assert watch.look(3) == [("a.csv", "1\n")]


def test_folders_may_come_and_go(tmp_path):
    watch = Watch(tmp_path / "readings")
    for text in ("1\n", "22\n"):
        assert watch.look(4) == []
        write(tmp_path / "readings" / "portal" / "a.csv", text)
        assert watch.look() == [("portal/a.csv", text)]
        shutil.rmtree(tmp_path / "readings")


def test_the_files_of_one_look_carry_one_date_and_those_of_the_next_a_later_one(workspace, monkeypatch):
    sent = []
    publisher = SimpleNamespace(send=lambda messages, *_: sent.extend(messages), flush=list, master_data_partitions=[0])
    monkeypatch.setattr(watching, "Publisher", lambda _settings: publisher)
    workspace.contracts({})
    watcher = watching.Watcher(workspace.folder, None, 0, print, print)
    for values_kwh in ((10, 11), (12,)):
        for kwh in values_kwh:
            workspace.profile("2025-01-01", "2025-01-01", kwh)
        watcher.look()
    events = [json.loads(message.value) for message in sent]
    first, second, third = (event["delivery"]["delivered_at"] for event in events if "delivery" in event)
    assert first == second < third


def test_the_documents_folder_is_listed_once(tmp_path):
    folder = Folder(tmp_path)
    write(tmp_path / ".2.pdf.0123.partial")
    with mock.patch("os.scandir", wraps=os.scandir) as scandir:
        for number in range(3):
            write_missing([File(f"{number}.pdf", bytes)], folder)
    assert (scandir.call_count, sorted(path.name for path in tmp_path.iterdir())) == (1, ["0.pdf", "1.pdf", "2.pdf"])
