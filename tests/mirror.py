"""A server on loopback that stands in for the publishers of data sets."""

import io
import threading
import zipfile
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import numpy as np
import pytest

from tests.world import inventory, write_tiff


def zipped(members):
    with zipfile.ZipFile(buffer := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return buffer.getvalue()


def serve_tile(mirror, dataset, year, row, column, values):
    """A tile of GHSL in its true place, with 200 pixels a side and values at some (lon, lat)."""
    west, north, pixels = -190.007917 + 10 * column, 99.099583 - 10 * row, np.zeros((200, 200))
    for (lon, lat), value in values.items():
        pixels[int((north - lat) * 20), int((lon - west) * 20)] = value
    product = {"ghs-pop": "GHS_POP", "ghs-built-nres": "GHS_BUILT_S_NRES"}[dataset]
    stem = f"{product}_E{year}_GLOBE_R2023A_4326_30ss_V1_0_R{row}_C{column}"
    path = write_tiff(mirror.folder.with_name("served.tif"), pixels, west, north, 0.0499999998)
    mirror.files[name := f"{dataset}/{stem}.zip"] = zipped({f"{stem}.tif": path.read_bytes(), "a.pdf": ""})
    return name


def serve_edgar(mirror, species, year, sector, tonnes):
    field = inventory(tonnes, name="emissions", units="Tonnes").assign_attrs(
        substance=species, year=str(year)
    )
    field.to_netcdf(path := mirror.folder.with_name("served.nc"))
    dataset, release = ("edgar-ghg", "v8.0_FT2022_GHG") if species == "CH4" else ("edgar", "v8.1_FT2022_AP")
    stem = f"{release}_{species}_{year}_{sector}_emi"
    name = f"{dataset}/{species}/{sector}/{stem}_nc.zip"
    mirror.files[name] = zipped({f"{stem}.nc": path.read_bytes(), "_readme.html": ""})
    return name


class Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        """A file is bytes, a status, or bytes with the length to state; or a list to serve in turn."""
        name = self.path[1:]
        self.server.asked.append(name)
        answer = self.server.files.get(name, 404)
        if isinstance(answer, list):
            answer = answer.pop(0) if answer[1:] else answer[0]
        if isinstance(answer, int):
            self.send_error(answer)
            return
        content, length = answer if isinstance(answer, tuple) else (answer, len(answer))
        self.send_response(200)
        if length is not None:
            self.send_header("Content-Length", str(length))
        self.end_headers()
        self.wfile.write(content)

    def log_message(self, *_):
        pass


@pytest.fixture
def mirror(tmp_path, monkeypatch):
    """The server, with its ``files`` and the names that it was ``asked`` for, and an empty ``folder``."""
    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        server.files, server.asked, server.folder = {}, [], tmp_path / "data"
        monkeypatch.setenv("GRIDINV_MIRROR", f"http://127.0.0.1:{server.server_port}/")
        monkeypatch.setenv("GRIDINV_DATA", str(server.folder))
        monkeypatch.setattr("pooch.core.time", type("NoWaiting", (), {"sleep": lambda _: None}))
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        yield server
        server.shutdown()
