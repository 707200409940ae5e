"""What the tests of the command share."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

import strictbal
from strictbal._cli import formats
from strictbal._cli.document import ReadOptions
from strictbal._cli.errors import CommandError, Exit
from strictbal._cli.formats import writers

FOLDERS = [str(Path(file).parents[1]) for file in (strictbal.__file__, __file__)]
ENVIRONMENT = {**os.environ, "PYTHONPATH": os.pathsep.join(FOLDERS)}


def save(path, content):
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return path


def read(path, **options):
    return formats.read(path, ReadOptions(**options))


def refusal(path, code=Exit.BAD_INPUT, **options):
    """The message with which the file is refused, after its name."""
    with pytest.raises(CommandError) as caught:
        read(path, **options)
    assert caught.value.code == code, caught.value
    return str(caught.value).removeprefix(f"{path}: ")


def write(path, document):
    with path.open("wb") as file:
        writers.write(file, path, document)
    return path


def python(*arguments, **options):
    """Run a fresh interpreter that imports the same strictbal as this one."""
    options = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "timeout": 120, **options}
    return subprocess.run([sys.executable, *map(str, arguments)], env=ENVIRONMENT, **options)
