"""What is in the wheel and the sdist that `make wheels` left."""

import io
import tarfile
import zipfile

import pytest
from elftools.elf.elffile import ELFFile

from support import NATIVE_WHEEL, ROOT, built, run

EXTENSION = "strictbal/_core.abi3.so"


def tracked(*paths):
    return set(run("git", "ls-files", *paths, cwd=ROOT).splitlines())


@pytest.fixture
def wheel():
    with zipfile.ZipFile(built(NATIVE_WHEEL)) as archive:
        yield archive


@pytest.fixture
def extension(wheel):
    return ELFFile(io.BytesIO(wheel.read(EXTENSION)))


def test_sdist_holds_every_tracked_file_and_nothing_built():
    with tarfile.open(built("*.tar.gz")) as archive:
        held = {member.name.split("/", 1)[1] for member in archive if member.isfile()}
    assert tracked() - tracked(".ci", ".github", ".gitignore") - held == set()
    assert [name for name in held if name.endswith((".so", ".whl", ".pyc", "_core.c"))] == []


def test_wheel_holds_the_whole_package_and_nothing_else(wheel):
    held = {name for name in wheel.namelist() if not name.endswith("/") and "dist-info" not in name}
    package = tracked("strictbal") - tracked("*.pyx", "*.pxi")
    headers = {f"strictbal/include/{name}": name for name in ["strictbal.h", "strictbal_lite.h"]}
    assert held == package | {EXTENSION, *headers}
    for member, name in headers.items():
        assert wheel.read(member) == (ROOT / "src" / name).read_bytes()


def test_extension_needs_only_glibc_2_28(extension):
    needed = extension.get_section_by_name(".gnu.version_r").iter_versions()
    names = [version.name for _, versions in needed for version in versions]
    assert all(name.startswith("GLIBC_") for name in names)
    assert max([int(part) for part in name[6:].split(".")] for name in names) <= [2, 28]


def test_extension_names_no_folder_of_the_build_machine(extension):
    tags = {tag.entry.d_tag for tag in extension.get_section_by_name(".dynamic").iter_tags()}
    assert not tags & {"DT_RPATH", "DT_RUNPATH"}


def test_extension_exports_only_its_entry_point(extension):
    symbols = extension.get_section_by_name(".dynsym").iter_symbols()
    assert [s.name for s in symbols if s["st_shndx"] != "SHN_UNDEF"] == ["PyInit__core"]
