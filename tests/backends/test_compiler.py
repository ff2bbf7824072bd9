"""Finding a compiler that works, and the cache of compiled kernels."""

import os
import re
import shutil
import tempfile
from concurrent.futures import ThreadPoolExecutor

import pytest

import gpu_lorentz
from gpu_lorentz import machine
from gpu_lorentz.backends import compiler, processors, toolchain
from gpu_lorentz.backends.compiler import FLAGS, cache_key, flags_for, load_library
from gpu_lorentz.backends.processors import FAMILIES, NATIVE
from gpu_lorentz.errors import BackendError
from gpu_lorentz.native.source import VARIANTS, source_of
from tests.support.setups import assert_same_bits, run, small

EXPORTED = 'extern "C" __attribute__((visibility("default")))'
SOURCE = f"{EXPORTED} int answer() {{ return 42; }}"
pytestmark = pytest.mark.filterwarnings("ignore:The warm-up is short")
needs_sh = pytest.mark.skipif(machine.IS_WINDOWS, reason="the false compilers are shell scripts")


@pytest.fixture(autouse=True)
def cache(tmp_path, monkeypatch):
    """The only cache, and an empty one."""
    folder = tmp_path / "my cache"
    monkeypatch.setattr(compiler, "cache_folders", lambda: [folder])
    monkeypatch.delenv("CXX", raising=False)
    return folder


@pytest.fixture
def on_path(tmp_path, monkeypatch):
    """Call it to put scripts on an otherwise empty PATH. In them, `real` runs a real compiler."""
    words = " ".join(f"'{word}'" for word in toolchain.compilers()[0].command)
    bare = " -nostdlib -ffreestanding" * ("ziglang" in words)
    real = f"real() {{ PATH='{os.environ['PATH']}' {words}{bare} \"$@\"; }}"
    (folder := tmp_path / "bin").mkdir()

    def install(scripts, has_zig=False):
        for name, body in scripts.items():
            (folder / name).write_text(f"#!/bin/sh\n{real}\necho {name} >>'{folder}/log'\n{body}\n")
            (folder / name).chmod(0o755)
        monkeypatch.setenv("PATH", str(folder))
        if not has_zig:
            monkeypatch.setattr(toolchain, "find_spec", lambda _: None)
        return lambda: list(dict.fromkeys((folder / "log").read_text().split()))

    return install


def test_the_key_covers_source_flags_and_processor(monkeypatch):
    keys = [cache_key(SOURCE, FLAGS), cache_key(SOURCE + " ", FLAGS), cache_key(SOURCE, FLAGS[1:])]
    for_any = cache_key(SOURCE, flags_for(FAMILIES[-1]))
    monkeypatch.setattr(compiler, "processor_features", lambda: {"another"})
    assert len({*keys, for_any, cache_key(SOURCE, FLAGS)}) == 5
    assert cache_key(SOURCE, flags_for(FAMILIES[-1])) == for_any


def test_concurrent_first_runs_leave_a_library_that_is_then_reused(cache, monkeypatch):
    with ThreadPoolExecutor(4) as pool:
        assert [one.answer() for one in pool.map(load_library, [SOURCE] * 4)] == [42] * 4
    assert {path.suffix for path in cache.iterdir()} == {toolchain.LIBRARY_SUFFIX}
    monkeypatch.setattr(compiler, "compilers", lambda: pytest.fail("it compiles again"))
    assert load_library(SOURCE).answer() == 42


def test_the_library_is_as_the_compiler_wrote_it(cache, monkeypatch):
    """macOS signs it."""
    built = toolchain.compilers()[0].build(SOURCE, FLAGS)
    monkeypatch.setattr(toolchain.Compiler, "build", lambda *_: built)
    load_library(SOURCE)
    assert [path.read_bytes() for path in cache.iterdir()] == [built]


def test_a_truncated_library_is_built_again(cache):
    path = compiler.compile_ahead(SOURCE, FLAGS, "a test")
    path.write_bytes(path.read_bytes()[:1000])
    assert load_library(SOURCE).answer() == 42


def test_a_home_that_cannot_be_written(tmp_path, monkeypatch):
    monkeypatch.undo()
    (tmp_path / "home").touch()  # a file stops root too, which permissions do not
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "home"))
    monkeypatch.delenv("GPU_LORENTZ_CACHE", raising=False)
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    assert load_library(SOURCE).answer() == 42
    assert len(list(tmp_path.glob(f"gpu_lorentz-*/*{toolchain.LIBRARY_SUFFIX}"))) == 1


def test_no_place_for_the_library(cache):
    cache.touch()
    with pytest.raises(BackendError, match=r"no place .* GPU_LORENTZ_CACHE"):
        load_library(SOURCE)


@needs_sh
@pytest.mark.parametrize(
    "stub",
    ["exit 1", "exit 0", 'for last; do :; done; echo junk >"$last"'],
    ids=["fails", "writes nothing", "writes junk"],
)
def test_a_stub_hides_no_good_compiler(on_path, cache, stub):
    called = on_path({"g++": stub, "clang++": 'real "$@"', "c++": "exit 1"}, has_zig=True)
    assert load_library(SOURCE).answer() == 42
    assert called() == ["g++", "clang++"]
    assert len(list(cache.iterdir())) == 1


@needs_sh
def test_zig_comes_last(on_path):
    called = on_path({"g++": "exit 1"}, has_zig=True)
    assert load_library(SOURCE).answer() == 42
    assert called() == ["g++"]


@needs_sh
def test_a_compiler_that_refuses_to_tune_for_this_processor(on_path):
    on_path({"clang++": f'case "$*" in *{NATIVE[0]}*) exit 1;; esac; real "$@"'})
    assert load_library(SOURCE).answer() == 42


@needs_sh
def test_each_failure_is_named(on_path):
    on_path({"g++": "echo 'error: too old' >&2; exit 1", "c++": "exit 0"})
    with pytest.raises(BackendError, match=r"(?s)g\+\+ .*too old.*c\+\+ wrote no.*install ziglang"):
        load_library(SOURCE)


@needs_sh
def test_cxx_has_libraries_of_its_own_and_may_hold_spaces(on_path, monkeypatch):
    on_path({"g++": 'real "$@" -DANSWER=1', "my c++": 'real "$@" -DANSWER=2'})
    source = SOURCE.replace("42", "ANSWER")
    for named, answer in (("", 1), (shutil.which("my c++"), 2), ("'my c++' -w", 2), ("", 1)):
        monkeypatch.setenv("CXX", named)
        assert load_library(source).answer() == answer


def test_cxx_may_choose_zig(monkeypatch):
    monkeypatch.setenv("CXX", "zig")
    assert toolchain.compilers() == toolchain.zig_compilers() != []


@needs_sh
def test_fast_math_in_cxx_is_overridden(on_path):
    on_path({"g++": 'real -ffast-math "$@"'})
    source = f"{EXPORTED} int answer(int n) {{ double x = n; return x + 0x1p60 - 0x1p60; }}"
    assert load_library(source).answer(42) == 0


@needs_sh
def test_fast_math_that_cannot_be_overridden_is_refused(on_path, cache):
    on_path({"g++": 'real "$@" -ffast-math'})
    with pytest.raises(BackendError, match="needs IEEE arithmetic"):
        load_library(source_of("core/platform.h", VARIANTS[0]))
    assert not cache.exists()


def test_cxx_keeps_its_backslashes_on_windows(monkeypatch):
    monkeypatch.setattr(toolchain, "IS_WINDOWS", True)
    words = toolchain._words_of(r'"C:\Program Files\LLVM\clang++.exe" -IC:\new')
    assert words == [r"C:\Program Files\LLVM\clang++.exe", r"-IC:\new"]


@pytest.mark.parametrize("program", ["no-such-compiler", "false", "'unclosed"])
def test_without_a_working_compiler(monkeypatch, stand_in, capsys, program):
    stand_in(devices=0)
    monkeypatch.setenv("CXX", program)
    with pytest.raises(gpu_lorentz.InputError, match="Unset CXX"):
        run(small())
    assert gpu_lorentz.run(small()).attrs["backend"] == "reference"
    assert "Not cpu" in capsys.readouterr().err
    gpu_lorentz.run(small(), progress=False)
    assert re.search("about 100 times as long.*install ziglang", capsys.readouterr().err)


def test_whoever_asks_for_the_reference_is_told_unless_quiet(capsys):
    for progress in (True, False):
        gpu_lorentz.run(small(), backend="reference", progress=progress)
        told = capsys.readouterr().err
        assert ("times as long" in told) == progress
        assert "ziglang" not in told


@needs_sh
def test_a_disk_too_full_to_compile_on_exits_with_1(on_path, cli):
    on_path({"g++": "echo cannot write: No space left on device >&2; exit 1"})
    assert cli("run", "--backend", "cpu", "--set", "run.time=1").status == 1


@needs_sh
def test_a_node_without_a_compiler_takes_the_best_library_that_it_can_run(on_path, monkeypatch):
    source = SOURCE.replace("42", "ANSWER")
    for number, family in enumerate(FAMILIES):
        with monkeypatch.context() as patch:
            built = toolchain.compilers()[0].build(source, (*FLAGS, f"-DANSWER={number}"))
            patch.setattr(toolchain.Compiler, "build", lambda *_, built=built: built)
            compiler.compile_ahead(source, flags_for(family), "a test")
    on_path({})
    monkeypatch.setenv("CXX", "/only/on/the/login/node/g++")
    for number, family in enumerate(FAMILIES):
        monkeypatch.setattr(processors, "processor_features", lambda family=family: family.needs)
        assert load_library(source).answer() == number


@needs_sh
@pytest.mark.thorough
def test_kernels_compiled_ahead_serve_another_processor(cli, on_path, monkeypatch, cache):
    done = cli("compile", "--set", "field.electric=1", "--job", "helfand")
    assert done.out.splitlines()[0] == "Kernels: lattice"
    assert str(cache) in done.out
    assert "compiling the kernel lattice" in done.err
    expected = run(small())
    on_path({})
    monkeypatch.setattr(compiler, "processor_features", lambda: {"another"})
    for family in processors.own_families():
        monkeypatch.setattr(processors, "processor_features", lambda family=family: family.needs)
        assert_same_bits(run(small()), expected)
    assert cli("compile", "--set", "field.electric=1").status == 2


def test_compiling_ahead_fills_the_first_folder_even_if_another_has_the_library(cache, monkeypatch):
    compiler.compile_ahead(SOURCE, FLAGS, "a test")
    monkeypatch.setattr(compiler, "cache_folders", lambda: [cache / "named", cache])
    assert compiler.compile_ahead(SOURCE, FLAGS, "a test").parent == cache / "named"


def test_a_node_without_a_compiler_names_the_kernel_that_it_lacks(on_path, cache):
    on_path({})
    with pytest.raises(BackendError, match=f"copy of the kernel curved .* {re.escape(str(cache))}"):
        load_library(SOURCE, what="the kernel curved")


def test_compile_refuses_an_unknown_job(cli):
    assert "--job: 'onsager' is not one of" in cli("compile", "--job", "onsager").err
