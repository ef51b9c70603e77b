"""The C interface, from real C."""

import pytest

import barotrace
from flows import RELEASE, ROOT, run

STRICT = "cc", "-std=c11", "-g", "-Wall", "-Wextra", "-Wpedantic", "-Werror", f"-I{ROOT}/cpp/include"
VALGRIND = "valgrind", "-q", "--error-exitcode=9", "--leak-check=full", "--errors-for-leak-kinds=definite,indirect"


@pytest.fixture
def under_valgrind(tmp_path):
    def compile_and_run(source, *arguments):
        run(*STRICT, ROOT / source, f"-L{RELEASE}", f"-Wl,-rpath,{RELEASE}", "-lbarotrace", "-lm", cwd=tmp_path)
        return run(*VALGRIND, "--show-possibly-lost=no", tmp_path / "a.out", *arguments, cwd=tmp_path)

    return compile_and_run


def test_the_example_finds_the_pressure_and_loses_no_memory(under_valgrind, tmp_path):
    assert "largest error" in under_valgrind("examples/c/pressure.c", "p.vti")
    assert barotrace.read(tmp_path / "p.vti").fields["density"] == 1.2


def test_mistakes_are_refused_and_lose_no_memory(under_valgrind):
    assert under_valgrind("tests/c/mistakes.c") == ""


@pytest.mark.parametrize("saved", ["abi.c", "second-release/abi.c"])
def test_the_layout_of_version_1_is_kept(saved):
    assert run(*STRICT, "-fsyntax-only", ROOT / "tests/compatibility" / saved) == ""
