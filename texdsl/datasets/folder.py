"""A dataset on disk, written so that a run can be killed at any moment and then resumed.

The description is written first, and claims the folder. Each sample then goes into a journal, and
after that its pictures are moved into place, so every picture of ours has a recorded digest. The
manifest is made from the journal, last. Drafts and the journal stay in a hidden staging folder.
"""

import csv
import json
import os
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from texdsl.core.errors import FileError
from texdsl.datasets import manifest
from texdsl.datasets.samples import Sample, digest
from texdsl.io.drafts import replacing
from texdsl.io.files import writing
from texdsl.io.staging import STAGING, entries_of, staging_folder

FORMAT = "texdsl-dataset"
DESCRIPTION = "dataset.json"
MANIFEST = "manifest.csv"


@contextmanager
def claimed(root: Path, description: dict[str, Any]) -> Iterator["Folder"]:
    """Lock the folder for this run. It must be new or empty, or hold this same dataset."""
    whole = {"format": FORMAT, **description}
    text = json.dumps(whole, indent=2, sort_keys=True) + "\n"
    with writing(root):
        _is_begun(root, text)  # Refuse a wrong folder before writing or waiting for its lock.
        with staging_folder(root / STAGING, str(root)):
            folder = Folder(root)
            folder.draft.unlink(missing_ok=True)  # After a run that was killed.
            if not _is_begun(root, text):
                folder.journal.unlink(missing_ok=True)
                folder.place(DESCRIPTION, [text.encode()], durable=True)
            folder.recall()
            yield folder


def _is_begun(root: Path, text: str) -> bool:
    names = entries_of(root, "a dataset needs a new or empty folder")
    if not names:
        return False
    try:
        stored = json.loads((root / DESCRIPTION).read_bytes())
        ours = stored["format"] == FORMAT
    except (FileNotFoundError, ValueError, TypeError, KeyError, RecursionError):
        ours = False
    if not ours:
        raise FileError(
            f"'{root}' holds other files, such as '{min(names)}'",
            "a dataset needs a new or empty folder",
        )
    if changed := _differences(stored, json.loads(text)):
        raise FileError(
            f"'{root}' holds a different dataset: they differ in {', '.join(changed)}",
            f"choose another folder; or to resume that one, ask for what its {DESCRIPTION} records",
        )
    return True


def _differences(stored: dict[str, Any], wanted: dict[str, Any]) -> list[str]:
    if isinstance(stored.get("settings"), dict):
        stored, wanted = ({**each, **each["settings"], "settings": 0} for each in (stored, wanted))
    # A setting that was added since the first release is left out where it is not used.
    keys = [*wanted, *(key for key in stored if key not in wanted)]
    return [key for key in keys if stored.get(key, ...) != wanted.get(key, ...)]


class Folder:
    def __init__(self, root: Path) -> None:
        self._root = root
        self.draft, self.journal = root / STAGING / "draft", root / STAGING / "journal"
        self._finished = False
        self._digests: dict[str, str] = {}
        # Where each sample's entry starts in the journal.
        self._entries: dict[int, int] = {}

    def recall(self) -> None:
        """Learn what earlier runs recorded."""
        self._finished = os.path.lexists(self._root / MANIFEST)
        if self._finished:
            self._read_manifest()
        elif self.journal.exists():
            self._read_journal()

    def _read_manifest(self) -> None:
        try:
            with (self._root / MANIFEST).open(encoding="utf-8-sig", newline="") as file:
                self._digests = {row["file"]: row["sha256"] for row in csv.DictReader(file)}
        except (KeyError, ValueError, csv.Error):
            raise self._not_ours(MANIFEST) from None

    def _read_journal(self) -> None:
        with self.journal.open("r+b") as file:
            end = 0
            for line in file:
                try:
                    index, digests, _ = json.loads(line)
                except ValueError:
                    break
                if not line.endswith(b"\n"):
                    break
                self._digests |= digests
                self._entries[index] = end
                end += len(line)
            file.truncate(end)  # The last entry may have been cut short.

    def has(self, index: int, paths: Iterable[str]) -> bool:
        """Whether a sample is recorded, and its pictures are in place."""
        whole = self._finished or index in self._entries
        for path in paths:
            if self._finished and path not in self._digests:
                raise self._not_ours(MANIFEST)
            found = self._digest_on_disk(path)
            if found is not None and self._digests.get(path, found) != found:
                raise self._not_ours(path)
            whole &= found is not None
        return whole

    def _digest_on_disk(self, path: str) -> str | None:
        """None if it is missing, or is empty, as a power cut can leave a new file."""
        target = self._root / path
        if not os.path.lexists(target):
            return None
        if not target.is_file():
            raise self._not_ours(path)
        return digest(data) if (data := target.read_bytes()) else None

    def _not_ours(self, path: str) -> FileError:
        return FileError(
            f"'{self._root / path}' is not the file that this dataset has under that name",
            "move it away, and run again to have it made afresh",
        )

    def add(self, sample: Sample) -> None:
        digests = {path: digest(data) for path, data in sample.files.items()}
        found = {path: self._digest_on_disk(path) for path in digests}
        for path, new in digests.items():
            if found[path] not in (None, new, self._digests.get(path)):
                raise self._not_ours(path)
            if self._finished and new != self._digests[path]:
                raise FileError(
                    f"'{path}' now comes out with other bytes than {MANIFEST} records",
                    f"the libraries may have changed; move {MANIFEST} and the pictures away",
                )
        if not self._finished:
            with self.journal.open("ab") as file:
                self._entries[sample.index] = file.tell()
                file.write(json.dumps([sample.index, digests, sample.lines]).encode() + b"\n")
        for path, data in sample.files.items():
            if found[path] != digests[path]:
                self.place(path, [data])

    def finish(self, columns: list[str]) -> None:
        if not self._finished:
            if os.path.lexists(self._root / MANIFEST):
                raise self._not_ours(MANIFEST)
            self.place(MANIFEST, self._manifest(columns), durable=True)
        self.journal.unlink(missing_ok=True)

    def _manifest(self, columns: list[str]) -> Iterator[bytes]:
        yield manifest.lines([columns]).encode()
        with self.journal.open("rb") as file:
            for _, start in sorted(self._entries.items()):
                file.seek(start)
                yield json.loads(file.readline())[2].encode()

    def place(self, path: str, parts: Iterable[bytes], durable: bool = False) -> None:
        (self._root / path).parent.mkdir(exist_ok=True)
        with replacing(self._root / path, self.draft, durable) as file:
            file.writelines(parts)
