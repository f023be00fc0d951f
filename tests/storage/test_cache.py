import errno
import io
import os
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest

from qss_compiler.errors import QssError
from qss_compiler.storage import cache

KEY = cache.content_key("first")
ARRAYS = [np.arange(6.0).reshape(2, 3).T, np.array([1j]), np.zeros(0, np.int32)]


@pytest.fixture(autouse=True)
def place(tmp_path, monkeypatch):
    monkeypatch.setenv("QSS_CACHE", str(tmp_path / "cache"))
    return tmp_path / "cache"


def test_arrays_come_back_with_their_types_and_layouts():
    assert cache.read(KEY) is None
    cache.write(KEY, ARRAYS)
    for found, array in zip(cache.read(KEY), ARRAYS, strict=True):
        assert np.array_equal(found, array) and found.dtype == array.dtype
    assert cache.read(KEY)[0].flags.f_contiguous


def test_keys_tell_contents_apart():
    long = np.zeros(5000)
    arrays = long, long.reshape(2, -1), long.view(int), np.eye(1, 5000, 2500)[0]
    parts = [(1, 23), (12, 3), ("1", 23), (0.1,), (0.1 + 2e-17,), *((a,) for a in arrays)]
    assert len({cache.content_key(*part) for part in parts}) == len(parts)


def test_other_code_has_other_keys(monkeypatch):
    monkeypatch.setattr(cache, "_algorithms", lambda: b"another release")
    assert cache.content_key("first") != KEY


def test_any_damage_is_a_miss_and_is_mended(place):
    cache.write(KEY, ARRAYS)
    (path,) = place.iterdir()
    good = path.read_bytes()
    for at in range(0, len(good), 7):
        for bad in (good[:at], good[:at] + bytes([good[at] ^ 1]) + good[at + 1 :]):
            path.write_bytes(bad)
            assert cache.read(KEY) is None
    cache.write(KEY, ARRAYS)
    assert path.read_bytes() == good
    other = cache.content_key("second")
    path.rename(path.with_stem(other))
    assert cache.read(other) is None


def test_a_pickle_is_not_loaded_even_with_a_right_checksum(place):
    stream = io.BytesIO()
    np.save(stream, np.array([{}]), allow_pickle=True)
    place.mkdir()
    content = stream.getbuffer()
    (place / f"{KEY}.qsscache").write_bytes(cache._checksum(KEY, content) + content)
    assert cache.read(KEY) is None


def test_the_least_recently_used_go_first_and_other_files_stay(place, monkeypatch):
    monkeypatch.setenv("QSS_CACHE_MB", "0.03")
    keys = [cache.content_key(k) for k in range(5)]
    for age, key in enumerate(keys[:3]):
        cache.write(key, [np.zeros(1000)])
        os.utime(place / f"{key}.qsscache", (100 + age, 100 + age))
    notes, stale = place / "notes.txt", place / f".{KEY}.qsscache.0a1b2c3d.partial"
    for path in (notes, stale):
        path.write_bytes(bytes(50_000))
        os.utime(path, (1, 1))
    assert cache.read(keys[0])
    cache.write(keys[3], [np.zeros(1000)])
    cache.write(keys[4], [np.zeros(2000)])
    assert [bool(cache.read(key)) for key in keys] == [True, False, True, True, False]
    assert notes.exists() and not stale.exists()
    monkeypatch.setattr(cache, "MAX_ENTRIES", 2)
    cache.write(KEY, ARRAYS)
    assert len(list(place.glob("*.qsscache"))) == 2


@pytest.mark.parametrize("code", [errno.ENOSPC, errno.EROFS])
def test_a_disk_that_takes_nothing_still_gives_what_it_has(place, monkeypatch, code):
    def refuse(*_):
        raise OSError(code, os.strerror(code))

    cache.write(KEY, ARRAYS)
    monkeypatch.setattr(Path, "replace", refuse)
    monkeypatch.setattr(os, "utime", refuse)
    cache.write(KEY, ARRAYS[:1])
    assert len(cache.read(KEY)) == 3 and len(list(place.iterdir())) == 1


def test_something_else_in_the_way_is_left_alone(place):
    place.write_text("mine")
    cache.write(KEY, ARRAYS)
    assert cache.read(KEY) is None and place.read_text() == "mine"
    place.unlink()
    (place / f"{KEY}.qsscache").mkdir(parents=True)
    cache.write(KEY, ARRAYS)
    assert cache.read(KEY) is None


def test_writers_at_once_never_leave_a_mixture():
    def use(value):
        cache.write(KEY, [np.full(50_000, value)])
        return len(set(cache.read(KEY)[0].tolist()))

    with ThreadPoolExecutor(4) as pool:
        assert set(pool.map(use, range(40))) == {1}


def test_the_environment_moves_it_or_turns_it_off(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("QSS_CACHE", "off")
    cache.write(KEY, ARRAYS)
    assert cache.read(KEY) is None and not list(tmp_path.iterdir())
    monkeypatch.delenv("QSS_CACHE")
    for name in ("HOME", "XDG_CACHE_HOME", "LOCALAPPDATA"):
        monkeypatch.setenv(name, str(tmp_path))
    assert cache.folder().is_relative_to(tmp_path) and cache.folder().name == "qss-compiler"
    for size in ("big", "-1", "nan"):
        monkeypatch.setenv("QSS_CACHE_MB", size)
        with pytest.raises(QssError, match=r"QSS_CACHE_MB .* megabytes"):
            cache.read(KEY)
