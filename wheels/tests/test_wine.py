"""The Windows code of the core, its threads among it, on Wine's Windows API and C library."""

from toolchains import compile_objects, run_checks, zig

from support import run, tool


def test_windows_build_balances(tmp_path):
    compiler, wine = zig("win_amd64"), tool("wine", "wine and wine64")
    objects = compile_objects(compiler, tmp_path)
    settings = {"WINEPREFIX": str(tmp_path / "wine"), "WINEDEBUG": "-all"}
    try:
        compared, in_use = run_checks(compiler, objects, tmp_path, [wine], **settings)
    finally:
        run(tool("wineserver", "wine"), "--wait", **settings)
    assert (compared[0], compared[-1]) == ("portable", in_use)
