"""Replace files only when their new contents are whole."""

import os
import secrets
import shutil
from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import IO

from strictbal._cli.errors import CommandError, Exit, cause

Writer = Callable[[IO[bytes]], None]


@contextmanager
def _writing(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise CommandError(f"cannot write {path}: {cause(error)}", Exit.CANNOT_WRITE) from error


def check_writable(path: Path) -> None:
    """Fail before the work is done, rather than after it."""
    target = Path(os.path.realpath(path))
    with _writing(path):
        if not target.parent.is_dir():
            raise OSError("its folder does not exist")
        if target.exists() and not target.is_file():
            raise OSError("it is not a regular file")
        if not all(os.access(p, os.W_OK) for p in (target.parent, target) if p.exists()):
            raise OSError("permission denied")


def write_files(writers: Mapping[Path, Writer]) -> None:
    """Write each file beside its target; rename them once all are on the disk."""
    targets: dict[Path, Path] = {}
    with ExitStack() as cleanup:
        for path, write in writers.items():
            target = Path(os.path.realpath(path))  # write through a symbolic link
            draft = target.with_name(f".strictbal-{secrets.token_hex(8)}.tmp")
            targets[draft] = target
            with _writing(path), draft.open("xb") as file:
                cleanup.callback(draft.unlink, missing_ok=True)
                if target.exists():
                    shutil.copymode(target, draft)
                write(file)
                file.flush()
                os.fsync(file.fileno())
        for draft, target in targets.items():
            with _writing(target):
                draft.replace(target)
