import logging
import os
from concurrent.futures import ThreadPoolExecutor
from pathlib import PurePosixPath

import numpy as np
import pooch
import pytest

from gridinv import InputError
from gridinv.datasets.catalogue import RemoteFile
from gridinv.datasets.download import fetch, fetch_all
from tests.mirror import zipped
from tests.world import inventory, write_tiff

TABLE = b"lon,lat\n" + b"100,20\n" * 50
ARCHIVE = zipped({"DATA/plants.csv": TABLE})
PAGE = b"<!DOCTYPE html><html><body>Please log in.</body></html>"


def remote(name="a.zip"):
    member = "plants.csv" if name.endswith(".zip") else ""
    return RemoteFile(f"https://publisher.invalid/{name}", PurePosixPath("set", name), member)


def kept(mirror):
    return sorted(path.name for path in (mirror.folder / "set").rglob("*"))


def test_a_file_is_downloaded_once_and_others_can_read_it(mirror):
    mirror.files["set/a.zip"] = ARCHIVE
    (mirror.folder / "set").mkdir(parents=True)
    (mirror.folder / "set").chmod(0o755)
    assert fetch(remote()).read_bytes() == fetch(remote()).read_bytes() == TABLE
    assert (mirror.asked, kept(mirror)) == (["set/a.zip"], ["a.zip", "plants.csv"])
    assert all(path.stat().st_mode & 0o004 for path in (mirror.folder / "set").iterdir())


def test_a_download_is_tried_again(mirror):
    mirror.files["set/a.zip"] = [503, (ARCHIVE[:40], len(ARCHIVE)), PAGE, ARCHIVE]
    assert fetch(remote()).read_bytes() == TABLE
    assert len(mirror.asked) == 4


@pytest.fixture
def whole(tmp_path):
    write_tiff(tmp_path / "a.tif", np.random.default_rng(0).random((90, 90)))
    inventory(np.arange(200), step=0.1).to_netcdf(tmp_path / "a.nc")
    (tmp_path / "a.zip").write_bytes(ARCHIVE)
    (tmp_path / "a.geojson").write_text('{"type": "FeatureCollection", "features": []}')
    return lambda name: (tmp_path / name).read_bytes()


@pytest.mark.parametrize("name", ["a.zip", "a.tif", "a.nc", "a.geojson"])
@pytest.mark.parametrize("fault", ["cut", "cut without a length", "page", "error in JSON", "empty", 403, 404])
def test_nothing_but_a_whole_file_is_kept(mirror, whole, name, fault):
    content = whole(name)
    mirror.files[f"set/{name}"] = {
        "cut": (content[:-9], len(content)),
        "cut without a length": (content[:-9], None),
        "page": PAGE,
        "error in JSON": b'{"message": "Too many requests"}',
        "empty": b"",
    }.get(fault, fault)
    with pytest.raises(InputError, match=f"Get https://publisher.invalid/{name} in another way"):
        fetch(remote(name))
    assert kept(mirror) == []
    mirror.files[f"set/{name}"] = (content, None)
    assert fetch(remote(name)).exists()


@pytest.mark.parametrize("name", ["a.zip", "a.tif", "a.nc", "a.geojson"])
@pytest.mark.parametrize("is_page", [True, False])
def test_a_file_saved_by_hand_must_be_whole_too(mirror, whole, name, is_page):
    mirror.files[f"set/{name}"], place = whole(name), remote(name).download
    place.parent.mkdir(parents=True)
    place.write_bytes(PAGE if is_page else whole(name)[:-9])
    with pytest.raises(InputError, match=f"{name}: .*Delete it, and get it again"):
        fetch(remote(name))
    place.unlink()
    assert fetch(remote(name)).exists()


def test_a_cut_transfer_is_reported_once_and_in_plain_words(mirror, monkeypatch, caplog):
    pooch.get_logger().setLevel(logging.NOTSET)
    monkeypatch.setattr(pooch.get_logger(), "handlers", [caplog.handler])
    mirror.files["set/a.zip"] = (ARCHIVE[:40], len(ARCHIVE))
    with pytest.raises(InputError, match=r"\(the transfer was cut\)"):
        fetch(remote())
    assert caplog.messages == []


def test_an_archive_with_a_damaged_member_is_not_kept(mirror):
    mirror.files["set/a.zip"] = ARCHIVE[:50] + bytes([ARCHIVE[50] ^ 255]) + ARCHIVE[51:]
    with pytest.raises(InputError, match="damaged"):
        fetch(remote())
    assert kept(mirror) == []


def test_a_file_that_is_saved_where_the_error_says_is_used(tmp_path, monkeypatch):
    monkeypatch.setenv("GRIDINV_DATA", str(tmp_path))
    monkeypatch.setattr("gridinv.datasets.download._RETRIES", 0)
    with pytest.raises(InputError, match="127.0.0.1.*no connection") as error:
        fetch(remote())
    place = tmp_path / str(error.value).partition("save it as ")[2].partition(";")[0]
    place.write_bytes(PAGE)
    with pytest.raises(InputError, match="cannot be unzipped.*Delete it"):
        fetch(remote())
    place.write_bytes(ARCHIVE)
    assert fetch(remote()).read_bytes() == TABLE


def test_members_stay_in_the_folder(mirror, tmp_path):
    mirror.files["set/a.zip"] = zipped({"../../plants.csv": TABLE, "../other.txt": "x"})
    assert fetch(remote()).read_bytes() == TABLE
    files = [path.relative_to(tmp_path).as_posix() for path in tmp_path.rglob("*") if path.is_file()]
    assert sorted(files) == ["data/set/a.zip", "data/set/plants.csv"]


def test_an_archive_without_the_member_lists_what_it_has(mirror):
    mirror.files["set/a.zip"] = zipped({"plants_confidence.csv": TABLE})
    with pytest.raises(InputError, match="0 files named plants.csv, among plants_confidence.csv"):
        fetch(remote())


def test_runs_can_fetch_the_same_file_at_once(mirror):
    mirror.files["set/a.zip"] = ARCHIVE
    with ThreadPoolExecutor(6) as pool:
        assert set(pool.map(lambda _: fetch(remote()).read_bytes(), range(6))) == {TABLE}
    assert kept(mirror) == ["a.zip", "plants.csv"]


def test_only_a_file_that_the_server_does_not_have_is_remembered_as_absent(mirror):
    assert fetch_all([remote()], [remote()]) == fetch_all([remote()], [remote()]) == [None]
    assert mirror.asked == ["set/a.zip"]
    mirror.files["set/b.zip"] = 500
    with pytest.raises(InputError, match="500"):
        fetch_all([remote("b.zip")], [remote("b.zip")])
    assert kept(mirror) == ["a.zip.absent"]


def test_one_error_lists_all_files_that_are_missing(mirror):
    with pytest.raises(InputError, match="these too:\n  https://publisher.invalid/b.tif as set/b.tif$"):
        fetch_all([remote("a.tif"), remote("b.tif")])
    assert mirror.asked == ["set/a.tif"]


def test_a_filled_folder_is_not_written_to(mirror):
    mirror.files["set/a.zip"] = ARCHIVE
    fetch(remote())
    os.utime(mirror.folder / "set", (0, 0))
    fetch(remote())
    assert (mirror.folder / "set").stat().st_mtime == 0


def test_a_folder_that_cannot_be_written_is_explained(mirror):
    mirror.folder.touch()
    with pytest.raises(InputError, match="cannot be written.*set GRIDINV_DATA"):
        fetch(remote())
    assert mirror.asked == []
