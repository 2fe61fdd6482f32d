"""The cache of compiled kernels is used when it is sound, and rebuilt when it is not."""

import importlib.util
import sys

import pytest

SOURCE = "from epimesh._runtime.compiled import kernel\n\n@kernel\ndef scale(x):\n    return {} * x\n"


@pytest.fixture
def call(tmp_path, monkeypatch):
    """Load the kernel anew, as another job would, and give its answer and whether it was cached."""
    monkeypatch.setattr("numba.config.CACHE_DIR", str(tmp_path / "cache"))
    monkeypatch.setattr("sys.dont_write_bytecode", True)
    (tmp_path / "scaling.py").write_text(SOURCE.format(2))

    def call():
        spec = importlib.util.spec_from_file_location("scaling", tmp_path / "scaling.py")
        module = importlib.util.module_from_spec(spec)
        monkeypatch.setitem(sys.modules, "scaling", module)
        spec.loader.exec_module(module)
        return module.scale(21), bool(module.scale.stats.cache_hits)

    assert call() == (42, False)
    return call


def flip_a_bit_of_machine_code(data):
    at = data.index(b"\x7fELF" if b"\x7fELF" in data else b"\xcf\xfa\xed\xfe") + 70
    return data[:at] + bytes([data[at] ^ 1]) + data[at + 1 :]


@pytest.mark.parametrize(
    ("suffix", "damage"),
    [
        ("nbi", lambda data: b""),
        ("nbi", lambda data: data[: len(data) // 2]),
        ("nbc", lambda data: data[: len(data) // 2]),
        ("nbc", lambda data: bytes(len(data))),
        ("nbc", flip_a_bit_of_machine_code),
    ],
)
def test_a_damaged_cache_heals(call, tmp_path, suffix, damage):
    (file,) = tmp_path.rglob(f"*.{suffix}")
    file.write_bytes(damage(file.read_bytes()))
    assert call() == (42, False)
    assert call() == (42, True)


def test_a_kill_between_the_index_and_the_code_does_not_revive_old_code(call, tmp_path):
    (file,) = tmp_path.rglob("*.nbc")
    old = file.read_bytes()
    (tmp_path / "scaling.py").write_text(SOURCE.format(10))
    assert call() == (210, False)
    file.write_bytes(old)
    assert call() == (210, False)


def test_an_edit_to_a_module_that_a_kernel_may_inline_compiles_it_again(call, monkeypatch):
    assert call() == (42, True)
    monkeypatch.setattr("epimesh._runtime.kernel_cache.code_digest", lambda module: "edited")
    assert call() == (42, False)


def test_a_numba_whose_private_cache_differs_compiles_each_time(call, monkeypatch):
    monkeypatch.delattr("numba.core.caching.IndexDataCacheFile")
    monkeypatch.delitem(sys.modules, "epimesh._runtime.kernel_cache")
    with pytest.warns(UserWarning, match="cannot be cached"):
        assert call() == (42, False)
