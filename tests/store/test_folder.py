"""The store's files, cut short, damaged, locked and unwritable."""

import random
import shutil
import sqlite3
from contextlib import closing

import pytest

from config.errors import InputError
from onboard.store.folder import FILE_NAMES, open_store
from onboard.store.interface import StoreError

A, B = FILE_NAMES
KEYS = ["z'); DROP TABLE records; --", "nul\0", "Bogotá", "12", *(f"t{n}" for n in range(60))]
STATE = {"targets": {key: b'"%s"' % (b"%03d" % n * 40) for n, key in enumerate(KEYS)}}


@pytest.fixture
def folder(tmp_path):
    with open_store(tmp_path / "state?#", "sat") as store:
        store.save({("targets", key): value for key, value in STATE["targets"].items()})
    return tmp_path / "state?#"


def reopen(folder):
    with open_store(folder, "sat") as store:
        return store.load(), store.take_notices()


def files(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def flipped(image, offset, bits=0xFF):
    return image[:offset] + bytes([image[offset] ^ bits]) + image[offset + 1 :]


def sql(path, statement):
    with closing(sqlite3.connect(path, isolation_level=None)) as connection:
        connection.execute(statement)


def test_records_keep_their_order_through_changes(folder):
    with open_store(folder, "sat") as store:
        store.save({("targets", "Bogotá"): b"1", ("targets", "t3"): None, ("other", "a"): b"2"})
        store.save({("other", None): None, ("other", "b"): b"3"})
    contents, notices = reopen(folder)
    assert list(contents["targets"]) == [key for key in KEYS if key != "t3"]
    assert (contents["targets"]["Bogotá"], contents["other"], notices) == (b"1", {"b": b"3"}, [])


@pytest.mark.parametrize("name", FILE_NAMES)
def test_damage_gives_the_last_good_state_and_each_damaged_file_is_kept(folder, name):
    rng, size = random.Random(name), (folder / name).stat().st_size
    harms = [lambda image, n=n: flipped(image, n) for n in (0, 18, 63, rng.randrange(size))]
    harms += [lambda image: flipped(image, image.index(b"007007"), 1)]
    harms += [lambda image, n=n: image[:n] for n in (0, 4096, size - 1)]
    harms += [lambda image: b"not a database"]
    kept = {}
    for number, harm in enumerate(harms, 1):
        aside = (folder / name).with_suffix(f".damaged-{number}").name
        kept[aside] = harm((folder / name).read_bytes())
        (folder / name).write_bytes(kept[aside])
        contents, (notice,) = reopen(folder)
        assert contents == STATE
        assert notice.event == "store_damaged" and aside in notice.reason
    assert kept.items() <= files(folder).items()
    assert reopen(folder) == (STATE, [])


def test_a_record_that_has_gone_is_noticed_without_the_seal(folder):
    sql(folder / A, "DELETE FROM records WHERE key = 't5'")
    (folder / A).with_suffix(".seal").unlink()
    contents, notices = reopen(folder)
    assert contents == STATE and "a checksum was wrong" in notices[0].reason


@pytest.mark.parametrize(("in_b", "lost"), [(b"008008", set()), (b"007007", {KEYS[7]})])
def test_two_damaged_copies_are_pooled(folder, in_b, lost):
    for name, text in ((A, b"007007"), (B, in_b)):
        # Some builds of SQLite leave an old copy of a record in a page's free space.
        image = (folder / name).read_bytes()
        (folder / name).write_bytes(image.replace(text, flipped(text, 0, 1)))
    contents, notices = reopen(folder)
    assert contents["targets"] == {k: v for k, v in STATE["targets"].items() if k not in lost}
    assert ["may be lost" in notice.reason for notice in notices] == [bool(lost)] * 2
    assert reopen(folder) == (contents, [])


@pytest.mark.parametrize("other_copy", [True, False])
def test_a_power_cut_in_a_save_leaves_the_state_before_it(folder, tmp_path, other_copy):
    with closing(sqlite3.connect(folder / A, isolation_level=None)) as writer:
        writer.execute("PRAGMA cache_size = 1")  # so that the file is written before the commit
        writer.execute("BEGIN")
        writer.execute("UPDATE records SET value = hex(zeroblob(2000))")
        cut = shutil.copytree(folder, tmp_path / "cut")
    torn = (cut / A).read_bytes()
    assert torn != (folder / A).read_bytes()
    if not other_copy:
        (cut / B).unlink()
    contents, notices = reopen(cut)
    assert contents == STATE and "cut short" in notices[-1].reason + notices[0].reason
    assert (cut / "store-a.damaged-1").read_bytes() == torn
    assert reopen(cut) == (STATE, [])


def test_a_power_cut_between_the_copies_leaves_the_state_after_it(folder):
    old = (folder / B).read_bytes()
    with open_store(folder, "sat") as store:
        store.save({("new", "key"): b"1"})
    (folder / B).write_bytes(old)
    assert reopen(folder)[0] == STATE | {"new": {"key": b"1"}}
    (folder / A).unlink()
    assert reopen(folder)[0] == STATE | {"new": {"key": b"1"}}


def test_one_copy_is_enough_to_save_and_the_other_catches_up(folder):
    with (
        open_store(folder, "sat") as store,
        closing(sqlite3.connect(folder / A, isolation_level=None)) as on_a,
        closing(sqlite3.connect(folder / B, isolation_level=None)) as on_b,
    ):
        on_b.execute("BEGIN EXCLUSIVE")
        store.save({("new", "first"): b"1"})
        assert [notice.event for notice in store.take_notices()] == ["store_degraded"]
        on_a.execute("BEGIN EXCLUSIVE")
        with pytest.raises(StoreError, match="locked"):
            store.save({("new", "refused"): b"2"})
        on_a.rollback()
        on_b.rollback()
        store.save({("new", "last"): b"3"})
    (folder / A).unlink()
    assert reopen(folder)[0]["new"] == {"first": b"1", "last": b"3"}


@pytest.mark.parametrize("how", ["both headers", "one copy whole"])
def test_a_newer_format_is_refused_and_left_untouched(folder, how):
    sql(folder / A, "PRAGMA user_version = 2")
    if how == "both headers":
        sql(folder / B, "PRAGMA user_version = 2")
    else:
        sql(folder / A, "REPLACE INTO head (rowid, format) VALUES (1, 2)")
    before = files(folder)
    with pytest.raises(InputError, match=r"is of format 2, .* reads format 1"):
        reopen(folder)
    assert files(folder) == before


def test_a_folder_serves_one_service_and_one_spacecraft(folder):
    with open_store(folder, "sat") as store:
        store.save({("state", "spacecraft"): b'"sat"'})
        with pytest.raises(InputError, match="another flight service"):
            reopen(folder)
    with pytest.raises(InputError, match='that of "sat", not of "x"'), open_store(folder, "x"):
        pass
