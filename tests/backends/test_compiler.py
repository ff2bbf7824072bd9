"""The cache of compiled kernels."""

import tempfile
from concurrent.futures import ThreadPoolExecutor

import pytest

import gpu_lorentz
from gpu_lorentz.backends import compiler
from gpu_lorentz.backends.compiler import FLAGS, cache_key, load_library
from tests.support.setups import run, small

SOURCE = 'extern "C" __attribute__((visibility("default"))) int answer() { return 42; }'


@pytest.fixture
def cache(tmp_path, monkeypatch):
    monkeypatch.setenv("GPU_LORENTZ_CACHE", str(tmp_path / "my cache"))
    return tmp_path / "my cache"


def test_the_key_covers_source_flags_compiler_and_processor(monkeypatch):
    keys = [cache_key(SOURCE, FLAGS), cache_key(SOURCE + " ", FLAGS), cache_key(SOURCE, FLAGS[1:])]
    for name in ("compiler_version", "processor_features"):
        monkeypatch.setattr(compiler, name, lambda: "another")
        keys.append(cache_key(SOURCE, FLAGS))
    assert len(set(keys)) == 5


def test_concurrent_first_runs_leave_one_library_that_is_then_reused(cache):
    with ThreadPoolExecutor(4) as pool:
        assert [one.answer() for one in pool.map(load_library, [SOURCE] * 4)] == [42] * 4
    (library,) = cache.iterdir()
    written = library.stat().st_mtime_ns
    load_library(SOURCE)
    assert library.stat().st_mtime_ns == written


def test_a_truncated_library_is_built_again(cache):
    cache.mkdir()
    (cache / f"{cache_key(SOURCE, FLAGS)}.so").write_bytes(b"\x7fELF")
    assert load_library(SOURCE).answer() == 42


def test_a_home_that_cannot_be_written(tmp_path, monkeypatch):
    (tmp_path / "home").touch()  # a file stops root too, which permissions do not
    monkeypatch.setenv("HOME", str(tmp_path / "home"))
    for name in ("XDG_CACHE_HOME", "GPU_LORENTZ_CACHE"):
        monkeypatch.delenv(name, raising=False)
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    assert load_library(SOURCE).answer() == 42
    assert len(list(tmp_path.glob("gpu_lorentz-*/*.so"))) == 1


@pytest.mark.parametrize("program", ["no-such-compiler", "false"])
def test_without_a_working_compiler(monkeypatch, stand_in, capsys, program):
    stand_in(devices=0)
    monkeypatch.setenv("CXX", program)
    with pytest.raises(gpu_lorentz.InputError, match="Install g"):
        run(small())
    assert gpu_lorentz.run(small()).attrs["backend"] == "reference"
    assert "Not cpu" in capsys.readouterr().err


def test_a_disk_too_full_to_compile_on_exits_with_1(monkeypatch, cli):
    monkeypatch.setenv("CXX", "sh -c 'echo cannot write: No space left on device >&2; exit 1'")
    assert cli("run", "--backend", "cpu", "--set", "run.time=1").status == 1
