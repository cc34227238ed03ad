import http.server
import shutil
import threading
from pathlib import Path

import pytest

import ttr


@pytest.fixture
def library(valley, cli, monkeypatch):
    """A server on loopback that has the demo under any name. `damage` changes what it sends."""
    cli("convert", valley, "served", "--to", "timpasslib")
    content = Path(shutil.make_archive("served", "zip", "served")).read_bytes()

    class Handler(http.server.BaseHTTPRequestHandler):
        def do_GET(self):
            server.asked.append(self.path)
            self.send_response(200)
            self.send_header("Content-Length", str(len(content)))
            self.end_headers()
            self.wfile.write(server.damage(content))

    server = http.server.HTTPServer(("127.0.0.1", 0), Handler)
    server.asked, server.damage = [], lambda content: content
    threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
    monkeypatch.setenv("TTR_LIBRARY_URL", f"http://127.0.0.1:{server.server_port}/data")
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    monkeypatch.delenv("TTR_DATA", raising=False)
    yield server
    server.shutdown()
    server.server_close()


def test_an_instance_is_downloaded_once_and_found_by_name(library, cli):
    assert cli("fetch", "hamburg").out.strip().endswith("Hamburg.zip")
    assert ttr.read_instance("Hamburg").name == "Ellery Valley"
    assert library.asked == ["/data/Hamburg.zip"]
    assert any(line.split()[:2] == ["Hamburg", "yes"] for line in cli("instances").out.splitlines())


@pytest.mark.parametrize("damage", [lambda c: c[:100], lambda c: b"x" * len(c)])
def test_a_broken_download_leaves_nothing(library, cli, damage):
    library.damage = damage
    assert cli("fetch", "grid").status == 2
    assert not list(Path().glob("cache/**/*.*"))


def test_offline_it_says_where_to_put_the_files(cli):
    outcome = cli("fetch", "Hamburg")
    assert outcome.status == 2
    assert str(Path("cache/timpasslib/Hamburg.zip")) in outcome.err


def test_an_unknown_name_suggests_a_known_one(cli):
    assert "did you mean Stuttgart" in cli("fetch", "Stutgart").err
