"""Write files so that a full disk or an interrupt leaves none half written."""

import os
import shutil
import stat
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path

from epi_helpers.common.errors import InputError


def require_writable(path: Path) -> None:
    """Refuse a read-only file, which a rename would replace all the same, and a closed folder."""
    if path.exists() and not path.stat().st_mode & stat.S_IWUSR:
        raise InputError(f"cannot write {path}: it is read-only")
    folder = next(parent for parent in path.resolve().parents if parent.exists())
    if not folder.is_dir() or not os.access(folder, os.W_OK):
        raise InputError(f"cannot write {path}: {folder} is not a writable folder")


def write_all(
    texts: Mapping[Path, str | None], require_replaceable: Callable[[Path], None]
) -> None:
    """Write every file or none. A file whose text is None is removed.

    Each is written under another name first. `require_replaceable` is asked just before they are
    renamed, since the user may have saved one of them while the notebooks ran.
    """
    drafts = {path: _hidden(path.resolve(), "part") for path in texts}
    backups = {path: _hidden(path.resolve(), "old") for path in texts}
    replaced = []
    try:
        for path, text in texts.items():
            with _naming(path):
                path.parent.mkdir(parents=True, exist_ok=True)
                drafts[path].write_text(text or "", "utf-8", errors="replace", newline="\n")
                if path.exists():
                    shutil.copymode(path, drafts[path])
        for path in texts:
            require_replaceable(path)
        for path, draft in drafts.items():
            with _naming(path):
                if path.exists():
                    shutil.copy2(path, backups[path])
                draft.replace(path.resolve())  # so that a link stays a link
            replaced.append(path)
    except BaseException:
        for path in replaced:
            if backups[path].exists():
                backups[path].replace(path.resolve())
            else:
                path.unlink()
        raise
    finally:
        for hidden in (*drafts.values(), *backups.values()):
            hidden.unlink(missing_ok=True)
    for path in (path for path in texts if texts[path] is None):
        path.unlink()


def copy_if_new(source: Path, target: Path) -> bool:
    """Copy a file, or a folder, unless the target exists. Say whether it was copied."""
    if os.path.lexists(target):
        return False
    draft = _hidden(target, "part")
    try:
        with _naming(target):
            target.parent.mkdir(parents=True, exist_ok=True)
            _copy_contents(source, draft)
            draft.rename(target)
    finally:
        if draft.is_dir():
            shutil.rmtree(draft)
        elif draft.exists():
            draft.unlink()
    return True


def _copy_contents(source: Path, target: Path) -> None:
    """Copy without the permissions, since an installed file or folder may be read-only."""
    if source.is_dir():
        target.mkdir()
        for child in source.iterdir():
            _copy_contents(child, target / child.name)
    else:
        shutil.copyfile(source, target)


def _hidden(path: Path, ending: str) -> Path:
    """Name a hidden file beside another, for its draft or its backup."""
    return path.with_name(f".{path.name}.{os.getpid()}.{ending}")


@contextmanager
def _naming(path: Path) -> Iterator[None]:
    """Say which file could not be written, and why."""
    try:
        yield
    except OSError as error:
        message = f"cannot write {path}: {error.strerror or error}"
        if isinstance(error, PermissionError):
            message += ". If it is open in a spreadsheet or another program, close it"
        raise InputError(message) from None
