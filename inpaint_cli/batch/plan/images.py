"""Turn the files, folders and patterns that were typed into a list of pictures."""

import glob
import os
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

from inpaint_cli.batch.results.keeping import is_kept
from inpaint_cli.files import PIPE
from inpaint_cli.files.formats import BY_EXTENSION, HEAD_BYTES, extension_of, sniff
from inpaint_cli.files.video import has_video_extension, is_video

#: Pictures that we cannot write back. They fail by name, so that no batch skips them in silence.
FOREIGN = {
    *("jxl", "jxr", "hdr", "psd", "xcf", "icns", "dcx", "xpm", "ras", "pcd", "dcm", "blp"),
    *("cr2", "cr3", "nef", "arw", "orf", "rw2", "raf", "pef", "srw"),
}
#: Backups and companions that hold a picture, but are not one of the folder's own.
SIDECARS = {"ovr", "msk", "thm", "bak", "orig", "old", "tmp", "part", "db"}
#: The extensions that transport streams share with TypeScript.
ALSO_CODE = {"ts", "mts"}
#: Windows leaves these in folders of pictures, where ``*`` picks them up.
CLUTTER = {"thumbs.db", "desktop.ini"}


class Listed(NamedTuple):
    """A picture that was typed or lies in a typed folder, before it has its companions."""

    path: str
    #: The folder below the one that was typed, which outputs and masks mirror.
    folder: str = ""
    problem: str = ""


def find_images(arguments: Sequence[str], recursive: bool, avoid: Iterable[str]) -> list[Listed]:
    """Each picture once, in the order typed. Folders in ``avoid`` are not entered."""
    avoided = {os.path.realpath(path) for path in avoid}
    found: dict[str, Listed] = {}
    here = os.getcwd()
    for argument in arguments:
        if os.path.basename(argument).lower() in CLUTTER:
            continue
        for image in _expand(argument, recursive, avoided):
            found.setdefault(os.path.normpath(os.path.join(here, image.path)), image)
    return list(found.values())


def _expand(argument: str, recursive: bool, avoided: set[str]) -> Iterator[Listed]:
    if os.path.isdir(argument) and argument != PIPE:
        yield from walk(argument, recursive, avoided)
    elif argument == PIPE or os.path.lexists(argument) or not glob.has_magic(argument):
        yield _file(argument)
    elif matches := sorted(glob.glob(argument, recursive=True)):
        # A folder that the pattern itself names was asked for, even if it is one to avoid.
        root = argument
        while glob.has_magic(root):
            root = os.path.dirname(root)
        barred = [folder for folder in avoided if not _lies_in(root, [folder])]
        for path in matches:
            is_folder = os.path.isdir(path)
            if _lies_in(path if is_folder else os.path.dirname(path), barred):
                continue
            if is_folder:
                yield from walk(path, recursive, avoided)
            elif os.path.isfile(path) and _is_picture(path):
                yield _file(path)
    else:
        yield Listed(argument, problem="no file matches this pattern; check it")


def _lies_in(folder: str, others: list[str]) -> bool:
    real = os.path.join(os.path.realpath(folder), "")
    return any(real.startswith(os.path.join(other, "")) for other in others)


def walk(root: str, recursive: bool, avoided: set[str], folder: str = "") -> Iterator[Listed]:
    """The pictures in a folder by name, and then those of its subfolders."""
    directory = os.path.join(root, folder) if folder else root
    try:
        with os.scandir(directory) as listing:
            entries = sorted((entry.name, entry.is_dir()) for entry in listing)
    except OSError as error:
        yield Listed(
            directory, folder, f"cannot be listed: {error.strerror}; check its permissions"
        )
        return
    visible = [(name, is_folder) for name, is_folder in entries if not name.startswith(".")]
    for name, is_folder in visible:
        if not is_folder and _is_picture(path := os.path.join(directory, name)):
            yield _file(path, folder)
    if recursive:
        avoided = avoided | {os.path.realpath(directory)}  # A link may lead back up the tree.
        for name, is_folder in visible:
            if is_folder and os.path.realpath(os.path.join(directory, name)) not in avoided:
                yield from walk(root, recursive, avoided, os.path.join(folder, name))


def _file(path: str, folder: str = "") -> Listed:
    if (extension := extension_of(path)) in FOREIGN:
        return Listed(
            path, folder, f".{extension} files are not supported; export it as TIFF or PNG"
        )
    return Listed(path, folder)


def _is_picture(path: str) -> bool:
    extension = extension_of(path)
    if is_kept(os.path.basename(path)):
        return False
    if extension in BY_EXTENSION or extension in FOREIGN:
        return True
    if has_video_extension(path):
        return extension not in ALSO_CODE or is_video(path)
    if extension in SIDECARS or path.endswith("~") or not os.path.isfile(path):
        return False
    try:
        with open(path, "rb") as stream:
            kind = sniff(stream.read(HEAD_BYTES))
    except OSError:
        return False
    return kind is not None and not kind.weak_magic
