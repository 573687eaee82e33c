"""Puts a run's files into a folder that may also hold earlier results and the user's own files."""

import os
import shutil
import signal
import tempfile
import threading
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from gisloc.core.errors import InputError, listing
from gisloc.study.stored_json import reading_json, write_json

WORK = ".gisloc"
"""Within the results: the list of our files, finished what-if runs, and files being written."""


def check_room(folder: Path, names: Iterable[str]) -> None:
    """Refuse to write these files if that would fail, or would replace something that no run wrote."""
    nearest = next(place for place in (folder, *folder.absolute().parents) if place.exists())
    if not nearest.is_dir() or not os.access(nearest, os.W_OK):
        raise InputError(
            f"Cannot write results to {folder}: {nearest} is not a writable folder. Choose another."
        )
    ours = _listed(folder)
    in_the_way = [
        name
        for name in names
        if (name not in ours and os.path.lexists(folder / name)) or (folder / name).parent.is_file()
    ]
    if in_the_way:
        raise InputError(
            f"{folder} holds {listing(in_the_way)}, which gisloc did not write and will not replace. "
            "Move them, or choose another folder."
        )


@contextmanager
def staged(folder: Path) -> Iterator[Path]:
    """A scratch folder whose files replace the earlier results, once all of them are written."""
    try:
        (folder / WORK).mkdir(parents=True, exist_ok=True)
        for abandoned in (folder / WORK).glob("writing-*"):
            shutil.rmtree(abandoned, ignore_errors=True)
        with tempfile.TemporaryDirectory(prefix="writing-", dir=folder / WORK) as scratch:
            yield Path(scratch)
            with _uninterrupted():
                _move_in(Path(scratch), folder)
    except OSError as error:
        raise InputError(
            f"Cannot write {error.filename2 or error.filename or folder}: {error.strerror}. "
            "Close any program that has it open, or choose another folder."
        ) from None


def _move_in(scratch: Path, folder: Path) -> None:
    names = [path.relative_to(scratch).as_posix() for path in scratch.rglob("*") if path.is_file()]
    check_room(folder, names)
    earlier = _listed(folder)
    # Listed before they move, so that a run killed here leaves no file of ours unaccounted for.
    write_json({"files": sorted({*earlier, *names})}, folder / WORK / "files.json")
    for name in sorted(names, key=lambda name: name == "summary.json"):
        (folder / name).parent.mkdir(exist_ok=True, parents=True)
        (scratch / name).replace(folder / name)
    for name in earlier - set(names):
        (folder / name).unlink(missing_ok=True)
        with suppress(OSError):
            (folder / name).parent.rmdir()
    write_json({"files": sorted(names)}, folder / WORK / "files.json")


def _listed(folder: Path) -> set[str]:
    path = folder / WORK / "files.json"
    if not path.exists():
        return set()
    with reading_json(path, "the list of a run's files") as stored:
        return {
            name for name in stored["files"] if not Path(name).is_absolute() and ".." not in Path(name).parts
        }


@contextmanager
def _uninterrupted() -> Iterator[None]:
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    usual = signal.signal(signal.SIGINT, signal.SIG_IGN)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, usual)
