"""The command as a whole: options, reports, files and exit codes."""

import importlib
import json
import os
import re
import signal
import sys
import tomllib
from pathlib import Path

import numpy as np
import pytest
import scipy.io
from scipy import sparse

import strictbal
from strictbal._cli import progress
from strictbal._cli.errors import Exit
from strictbal._cli.formats import writers
from strictbal._cli.main import main
from support import ROOT
from support.command import python, read, save

A = np.array([[1, 1e6, 0], [1e-5, 2, 3e-4], [7, 5e3, 3]])
MANUAL = ROOT / "docs" / "command-line.md"
posix = pytest.mark.skipif(os.name != "posix", reason="needs POSIX")


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    np.save("a.npy", A)


@pytest.fixture
def run(capsys):
    def run(line, code=Exit.BALANCED):
        returned = main(line.split() if isinstance(line, str) else line)
        printed = capsys.readouterr()
        assert returned == code, printed.err
        return printed

    return run


def imbalance(matrix, p=2):
    off = matrix - np.diag(np.diag(matrix))
    rows, columns = (np.linalg.norm(off, p, axis=axis) for axis in (1, 0))
    return np.maximum(rows / columns, columns / rows).max() - 1


@pytest.mark.parametrize("name", ["b.mtx.gz", "b.npy", "b.npz", "b.mat", "b.csv"])
def test_the_output_is_the_matrix_that_the_report_certifies(run, name):
    report = json.loads(run(f"a.npy -o {name} --eps 1e-6 --json").out)
    b = read(Path(name)).matrix
    assert np.array_equal(b, strictbal.balance(A, 1e-6).matrix)
    assert report["imbalance"] == pytest.approx(imbalance(b), abs=1e-14)
    assert report["imbalance_before"] == pytest.approx(imbalance(A))
    assert (report["n"], report["nonzeros"], report["converged"]) == (3, 8, True)


@pytest.mark.parametrize(
    ("line", "options"),
    [
        ("-p 1 --method strict", {"p": 1, "method": "strict"}),
        ("--p inf", {"p": np.inf}),
        ("--radix 2 --permute", {"radix": 2, "permute": True}),
        ("--diagonal --workers 2", {"diagonal": True, "workers": 2}),
        ("--max-steps 1", {"max_steps": 1}),
        ("--max-condition 10", {"max_condition": 10}),
    ],
)
@pytest.mark.filterwarnings("ignore::strictbal.ConvergenceWarning")
def test_options_mean_what_they_mean_to_the_library(run, line, options):
    expected = strictbal.balance(A, **options)
    printed = run(f"a.npy -o b.npy --json {line}", 0 if expected.converged else 1)
    assert np.array_equal(np.load("b.npy"), expected.matrix)
    assert json.loads(printed.out, parse_constant=pytest.fail)["imbalance"] == expected.imbalance


def test_a_spent_budget_is_told_and_exits_with_one(run):
    printed = run("a.npy --max-steps 0", Exit.NOT_BALANCED)
    assert "NOT balanced" in printed.out
    assert printed.err.startswith("strictbal: warning:")


def test_check_measures_against_the_same_bound(run):
    report = json.loads(run("a.npy --check --json -p 1", Exit.NOT_BALANCED).out)
    assert report["imbalance"] == pytest.approx(imbalance(A, 1))
    assert run("a.npy -o a.npy --radix 2 -q") == ("", "")
    run("a.npy --check --radix 2")
    run("a.npy --check", Exit.NOT_BALANCED)


@pytest.mark.parametrize(
    ("name", "load"),
    [
        ("f.npy", np.load),
        ("f.npz", lambda name: dict(np.lib.npyio.NpzFile(name))),
        ("f.mat", lambda name: scipy.io.loadmat(name, squeeze_me=True)),
        ("f.csv", lambda name: np.genfromtxt(name, delimiter=",", names=True, dtype=None)),
    ],
)
@pytest.mark.filterwarnings("ignore:Reading unicode strings")
def test_factors_and_labels_follow_the_permutation(run, name, load):
    save(Path("a.csv"), ",x,y,z\nx,1,100,0\ny,1,2,0\nz,5,6,3\n")
    run(f"a.csv -o b.csv --permute --factors {name}")
    factors, b = load(name), read(Path("b.csv"))
    perm, scale = factors["perm"], factors["scale"]
    assert perm[0] == 2
    assert b.row_labels == b.column_labels == ["xyz"[i] for i in perm]
    a = read(Path("a.csv")).matrix[np.ix_(perm, perm)]
    np.testing.assert_allclose(b.matrix, a * scale / scale[:, None], rtol=1e-14)
    np.testing.assert_allclose(2 ** factors["log2_scale"], scale, rtol=1e-14)


def test_factors_beyond_a_double_are_saved_as_logarithms(run):
    np.save("a.npy", np.eye(9, k=1) * 2.0**500 + np.eye(9, k=-1) * 2.0**-500)
    assert "log2_scale" in run("a.npy --factors f.npy").err
    factors = np.load("f.npy")
    assert "scale" not in factors.dtype.names
    np.testing.assert_allclose(np.diff(factors["log2_scale"]), -500, atol=0.2)


def test_a_sparse_matrix_is_made_dense_only_within_the_limit(run):
    sparse.save_npz("s.npz", sparse.csr_array(np.roll(np.eye(500), 1, axis=0)))
    assert "keep it sparse" in run("s.npz -o b.csv --max-memory 1M", Exit.TOO_LARGE).err
    run("s.npz -o b.mtx --max-memory 1M")
    assert scipy.io.mmread("b.mtx").nnz == 500


@pytest.mark.parametrize(
    ("line", "code", "message"),
    [
        ("", Exit.USAGE, "FILE"),
        ("a.npy --eps 0", Exit.USAGE, "--eps"),
        ("a.npy --eps nan", Exit.USAGE, "--eps"),
        ("a.npy -p 0.5", Exit.USAGE, "from 1 to inf"),
        ("a.npy --encoding hex", Exit.USAGE, "--encoding"),
        ("a.npy --encoding idna", Exit.USAGE, "--encoding"),
        ("a.npy --max-memory lots", Exit.USAGE, "--max-memory"),
        ("a.npy -o b.xlsx", Exit.USAGE, ".mtx"),
        ("a.npy --check -o b.npy", Exit.USAGE, "--check"),
        ("a.npy --factors ./a.npy", Exit.USAGE, "same file"),
        ("a.npy -o b.csv --factors b.csv", Exit.USAGE, "same file"),
        ("two.npz -o two.npz", Exit.USAGE, "other variables"),
        ("missing.csv", Exit.BAD_INPUT, "missing.csv"),
        (".", Exit.BAD_INPUT, "cannot read"),
        ("nan.npy -o b.npy", Exit.BAD_INPUT, "nan.npy"),
        ("a.npy -o nowhere/b.npy", Exit.CANNOT_WRITE, "does not exist"),
    ],
)
def test_a_failure_is_one_line_and_an_exit_code(run, line, code, message):
    np.savez("two.npz", A=A, b=np.ones(3))
    np.save("nan.npy", A * [1, np.nan, 1])
    printed = run(line, code)
    assert printed.out == ""
    assert message in printed.err
    assert printed.err.count("\n") == 1
    assert sorted(os.listdir()) == ["a.npy", "nan.npy", "two.npz"]


def fail_with(error):
    def fail():
        raise error

    return fail


@pytest.mark.parametrize(
    ("fail", "code"),
    [
        (fail_with(OSError(28, "No space left on device")), Exit.CANNOT_WRITE),
        (fail_with(MemoryError()), Exit.TOO_LARGE),
        (fail_with(ZeroDivisionError()), Exit.INTERNAL),
        (fail_with(KeyboardInterrupt()), Exit.INTERRUPTED),
        (lambda: signal.raise_signal(signal.SIGTERM), Exit.INTERRUPTED),
    ],
)
def test_a_failure_while_writing_leaves_every_old_file(run, monkeypatch, fail, code):
    def write_half(file, path, *_):
        file.write(b"half")
        if path.name == "f.csv":
            fail()

    old = {name: save(Path(name), "old") for name in ("b.csv", "f.csv")}
    monkeypatch.setattr(writers, "write", write_half)
    assert run("a.npy -o b.csv --factors f.csv", code).err.count("\n") == 1
    assert [path.read_text() for path in old.values()] == ["old", "old"]
    assert sorted(os.listdir()) == ["a.npy", *old]


@posix
def test_replacing_keeps_permissions_and_links(run):
    save(Path("b.csv"), "old").chmod(0o600)
    Path("link.csv").symlink_to("b.csv")
    run("a.npy -o link.csv")
    assert Path("link.csv").is_symlink()
    assert Path("b.csv").stat().st_mode & 0o777 == 0o600
    assert imbalance(np.loadtxt("b.csv", delimiter=",")) <= 0.01


def test_escapes_from_a_file_never_reach_the_terminal(run):
    np.savez("e.npz", **{"\x1b]0;title\x07{n}": A})
    assert "\\x1b]0;title\\x07{n}" in run("e.npz").out
    assert "\\x1b[2J" in run(["\x1b[2J.csv"], Exit.BAD_INPUT).err


def test_numpy_alone_serves_npy_and_text():
    save(Path("s.mtx"), "%%MatrixMarket matrix coordinate real general\n1 1 0\n")
    np.save("a.npy", np.kron(A, np.ones((9, 9))))  # long enough for SciPy's parser, were it there
    lines = ["a.npy -o b.csv --factors f.npz", "b.csv -o b.mtx", "b.mtx --check"]
    lines += ["s.mtx", "a.npy -o b.mat", "a.npy --plot a.png"]
    done = python(
        "-c",
        "import sys; sys.modules.update(scipy=None, matplotlib=None)\n"
        "from strictbal._cli.main import main\n"
        f"print([int(main([*line.split(), '-q'])) for line in {lines}])",
        text=True,
    )
    assert done.stdout == "[0, 0, 0, 6, 6, 6]\n"
    assert re.findall(r"\[(\w+)\] extra", done.stderr) == ["scipy", "scipy", "plot"]


def test_the_module_reads_a_pipe():
    done = python("-m", "strictbal", "-", "--check", "--json", input=b"0,4\n1,0\n")
    assert (done.returncode, done.stderr) == (Exit.NOT_BALANCED, b"")
    assert json.loads(done.stdout)["imbalance"] == pytest.approx(3)


@posix
def test_a_closed_pipe_ends_quietly():
    reader, writer = os.pipe()
    os.close(reader)
    done = python("-m", "strictbal", "a.npy", stdout=writer)
    os.close(writer)
    assert (done.returncode, done.stderr) == (Exit.BROKEN_PIPE, b"")


@posix
def test_a_terminal_shows_a_progress_bar_that_is_then_erased(run, monkeypatch):
    steps = np.eye(300, k=1) * 1.5 + np.eye(300, k=-1) / 1.5
    np.save("a.npy", steps)
    screen, terminal = os.openpty()
    with open(terminal, "w") as stderr, monkeypatch.context() as patch:
        patch.setattr(sys, "stderr", stderr)
        run("a.npy --method cyclic --eps 1e-3")
        print(file=stderr)
    shown = b""
    while not shown.endswith(b"\n"):
        shown += os.read(screen, 4096)
    os.close(screen)
    assert re.match(rb"\r\[[#-]{20}\] imbalance .* steps, cyclic", shown)
    assert re.search(rb"\r +\r+\n$", shown)


def test_the_bar_never_goes_back_and_names_documented_methods(monkeypatch, capsys):
    monkeypatch.setattr(progress, "_SECONDS_BETWEEN_FRAMES", 0)
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    estimates = [0, 1e6, 100, 1e9, np.inf, 1, 50, 1e-3]
    with progress.progress_bar(0.01, hidden=False) as update:
        for estimate, method in zip(
            estimates, ["cyclic", "newton", "strict", "exact"] * 2, strict=True
        ):
            update(strictbal.Progress(1, estimate, method))
    frames = re.findall(r"\[(#*)-*\] .*? steps, (\S+)", capsys.readouterr().err)
    filled = [len(bar) for bar, _ in frames]
    assert (filled, filled[:3], filled[-1]) == (sorted(filled), [0, 0, 10], 20)
    assert all(method in MANUAL.read_text("utf-8") for _, method in frames)
    assert frames[-1][1] == "max-balancing"


def test_a_warning_from_reading_is_one_line(run):
    save(Path("a.csv"), "0,1,2\n5,6,7\n8,9,1\n")
    assert re.fullmatch("strictbal: warning: the first row .*\n", run("a.csv").err)


def test_the_installed_script_is_this_command():
    scripts = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["scripts"]
    module, name = scripts["strictbal"].split(":")
    assert getattr(importlib.import_module(module), name) is main


def test_the_manual_has_every_option_key_and_exit_code(run, capsys):
    manual = MANUAL.read_text("utf-8")
    with pytest.raises(SystemExit):
        main(["--help"])
    options = re.findall(r"--[a-z-]+", capsys.readouterr().out)
    assert [option for option in options if option not in manual] == []
    assert [key for key in json.loads(run("a.npy --json").out) if f"`{key}`" not in manual] == []
    assert list(map(int, re.findall(r"^\| (\d+) \|", manual, re.MULTILINE))) == list(Exit)
