"""The release workflow and the cibuildwheel configuration, as far as they can be checked here."""

import sys

import yaml
from toolchains import TARGETS

from support import PYPROJECT, ROOT, run

WORKFLOW = ROOT / ".github/workflows/release.yml"
JOB = yaml.safe_load(WORKFLOW.read_text())["jobs"]["wheels"]


def test_workflow_follows_the_schema():
    schema = ["--builtin-schema", "vendor.github-workflows"]
    assert "ok" in run(sys.executable, "-m", "check_jsonschema", *schema, WORKFLOW)


def test_workflow_builds_each_python_once_for_each_cross_compiled_platform():
    listed = []
    for row in JOB["strategy"]["matrix"]["include"]:
        command = [sys.executable, "-m", "cibuildwheel", "--print-build-identifiers", ROOT]
        listed += run(*command, CIBW_PLATFORM=row["platform"], CIBW_ARCHS=row["arch"]).split()
    pythons = ["cp311", "cp314t", "cp315t"]
    assert sorted(listed) == sorted(f"{tag}-{target}" for tag in pythons for target in TARGETS)


def test_workflow_installs_the_cibuildwheel_that_is_checked_here():
    (pin,) = (r for r in PYPROJECT["dependency-groups"]["test-wheels"] if "cibuildwheel" in r)
    assert any(pin in step.get("run", "") for step in JOB["steps"])
