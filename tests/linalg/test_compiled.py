"""The decorator of the kernels."""

from statod.linalg import compiled as module


def test_a_kernel_that_cannot_be_cached_still_runs_and_says_why(monkeypatch, capsys):
    monkeypatch.setattr(module._notice, "given", False)
    monkeypatch.setattr(module._notice, "text", module.NOTICE)
    # With no source file, Numba finds no place for a cache, as on a read-only disk.
    names = {"__name__": "statod.nowhere"}
    exec(compile("def double(x): return 2 * x", "nowhere.py", "exec"), names)
    assert module.compiled(names["double"])(4) == 8
    assert "NUMBA_CACHE_DIR" in capsys.readouterr().err
