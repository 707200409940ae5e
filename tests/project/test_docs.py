import doctest
import re
import runpy

import pytest

from support import ROOT

PAGES = sorted([*ROOT.glob("README.md"), *ROOT.glob("wheels/*.md"), *ROOT.glob("docs/*.md")])


def text_of(page):
    return page.read_text(encoding="utf-8")


@pytest.mark.parametrize("page", [p for p in PAGES if ">>>" in text_of(p)], ids=lambda p: p.name)
def test_the_examples_of_a_page_give_what_it_shows(page):
    failed, attempted = doctest.testfile(str(page), module_relative=False, encoding="utf-8")
    assert attempted > 0
    assert failed == 0


def anchors(page):
    titles = re.findall(r"^#+ (.*)", text_of(page), re.MULTILINE)
    return {re.sub(r"[^\w\- ]", "", title.lower()).replace(" ", "-") for title in titles}


@pytest.mark.parametrize("page", PAGES, ids=lambda p: str(p.relative_to(ROOT)))
def test_the_links_of_a_page_lead_somewhere(page):
    prose = re.sub(r"```.*?```|`[^`\n]*`", "", text_of(page), flags=re.DOTALL)
    for path, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", prose):
        target = page.parent / path if path else page
        assert target.exists(), path
        assert not anchor or anchor in anchors(target), f"{path}#{anchor}"


@pytest.mark.parametrize("name", ["strictbal.h", "strictbal_lite.h"])
def test_the_reference_has_each_function_and_type_of_a_header_and_its_comment(name):
    header = ROOT / "src" / name
    reference = runpy.run_path(ROOT / "docs/reference_c.py")["c_reference"](header)
    public = text_of(header).split("/* ---- Implementation")[0].split("/* ----", 1)[1]
    code = re.sub(r"/\*.*?\*/", "", public, flags=re.DOTALL)
    entries = re.findall(r"\{c:\w+\} (?:[^(\n]*[ *])?(\w+)(?:\(|$)", reference, re.MULTILINE)
    assert sorted(entries) == sorted(set(re.findall(r"strictbal_\w+", code)))
    comments = " ".join(re.findall(r"^/\*(.*?)\*/", public, re.DOTALL | re.MULTILINE))
    assert set(re.findall(r"[A-Za-z]+", comments)) <= set(re.findall(r"[A-Za-z]+", reference))


def test_the_manual_fits_2000_lines_and_sends_nobody_to_data_that_they_lack():
    assert sum(text_of(page).count("\n") for page in ROOT.glob("docs/*.md")) <= 2000
    assert [page.name for page in PAGES if "../shared" in text_of(page)] == []
