"""Install into an empty environment outside the checkout, and run the main job there."""

import platform
import shutil
import sys

import pytest

from support import NATIVE_WHEEL, PYPROJECT, ROOT, built, python, run, tool

VERSIONS = ["3.11", "3.12", "3.13"]


class Environment:
    def __init__(self, base, folder):
        run(base, "-m", "venv", "--without-pip", folder / "venv")
        self.folder = folder
        self.python = folder / "venv/bin/python"

    def pip(self, *arguments, **variables):
        pip = [sys.executable, "-m", "pip", "--python", self.python]
        return run(*pip, *arguments, cwd=self.folder, **variables)

    def install_without_a_compiler(self, *requirements):
        options = ["--no-compile", "--only-binary=:all:"]
        self.pip("install", *options, *requirements, PATH=str(self.python.parent), CC="false")

    def packages(self):
        return dict(line.split("==") for line in self.pip("list", "--format=freeze").split())

    def main_job(self, *options, emulator=()):
        job = ROOT / "wheels/main_job.py"
        return run(*emulator, self.python, job, *options, cwd=self.folder, STRICTBAL_KERNEL="")


@pytest.fixture
def empty(tmp_path):
    yield lambda base: Environment(base, tmp_path)
    shutil.rmtree(tmp_path)  # pytest would keep these large folders


def lowest(requirements):
    return [requirement.replace(">=", "==") for requirement in requirements]


@pytest.mark.parametrize(
    ("version", "numpy"),
    # NumPy 1.26 does not support Python 3.13.
    [("3.11", "1.26"), ("3.12", "1.26"), *((version, "2") for version in VERSIONS)],
)
def test_wheel_runs_without_scipy_and_with_it(empty, version, numpy):
    environment = empty(python(version))
    environment.install_without_a_compiler(built(NATIVE_WHEEL), f"numpy=={numpy}.*")
    assert set(environment.packages()) == {"numpy", "strictbal"}
    assert f"passed with NumPy {numpy}." in environment.main_job()
    environment.install_without_a_compiler(f"{built(NATIVE_WHEEL)}[scipy]", f"numpy=={numpy}.*")
    assert f"passed with NumPy {numpy}." in environment.main_job("--with-scipy")


@pytest.mark.skipif(platform.machine() != "x86_64", reason="the wheel is not for x86-64")
def test_wheel_runs_on_a_processor_without_avx(empty, monkeypatch):
    monkeypatch.delenv("OPENBLAS_CORETYPE", raising=False)  # it would name the real processor
    environment = empty(sys.executable)
    environment.install_without_a_compiler(built(NATIVE_WHEEL))
    emulator = [tool("qemu-x86_64", "qemu-user"), "-cpu", "Nehalem"]
    assert "on the portable kernels" in environment.main_job(emulator=emulator)


def test_sdist_builds_and_runs_with_the_lowest_declared_version_of_everything(empty):
    project = PYPROJECT["project"]
    environment = empty(python(project["requires-python"].removeprefix(">=")))
    environment.install_without_a_compiler(
        *lowest(PYPROJECT["build-system"]["requires"]),
        *lowest(project["dependencies"] + project["optional-dependencies"]["scipy"]),
    )
    environment.pip("install", "--no-build-isolation", "--no-cache-dir", built("*.tar.gz"))
    assert "passed" in environment.main_job("--with-scipy")


@pytest.mark.parametrize("versions", [VERSIONS[::-1], ["3.14t", "3.13t"]], ids=["gil", "no-gil"])
def test_sdist_builds_and_runs(empty, versions):
    environment = empty(python(*versions))
    environment.pip("install", "--no-compile", "--no-cache-dir", built("*.tar.gz"))
    assert "passed" in environment.main_job()


def test_cibuildwheels_test_command_passes_with_just_what_it_installs(empty):
    settings = PYPROJECT["tool"]["cibuildwheel"]
    environment = empty(sys.executable)
    wheel = f"{built(NATIVE_WHEEL)}[{','.join(settings['test-extras'])}]"
    environment.install_without_a_compiler(wheel, *settings["test-requires"])
    printed = [
        run(environment.python, *command.format(project=ROOT).split()[1:], cwd=environment.folder)
        for command in settings["test-command"]
    ]
    assert all("passed" in text for text in printed)


def test_git_url_builds_and_runs(empty):
    environment = empty(sys.executable)
    environment.pip("install", "--no-compile", f"git+{ROOT.as_uri()}")
    assert "passed" in environment.main_job()
