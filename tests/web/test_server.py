import http.client
import json
import shutil
from pathlib import Path
from urllib.parse import urlsplit

import pytest

from autotune.runner import locks
from benches.served import watching

FORMAT_1 = Path(__file__).parents[1] / "runner" / "format_1"


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("watched")
    shutil.copy(FORMAT_1 / "journal.sqlite", folder)
    return folder


@pytest.fixture(scope="module")
def ask(folder):
    """`~` in the path stands for the secret."""
    with watching(folder) as address:
        url = urlsplit(address)
        assert url.hostname == "127.0.0.1"

        def ask(path, method="GET", **headers):
            connection = http.client.HTTPConnection(url.netloc, timeout=60)
            connection.request(method, path.replace("~", url.path.strip("/")), headers=headers)
            reply = connection.getresponse()
            reply.text = reply.read().decode()
            connection.close()
            return reply

        yield ask


def test_a_stopped_run_is_shown_as_it_is_and_its_record_is_sent_once(ask):
    state = json.loads(ask("/~/state").text)
    assert (state["now"]["status"], state["now"]["good"]) == ("stopped", 1)
    assert " ± " in state["record"]["points"][0]["shown"]
    assert json.loads(ask(f"/~/state?known={state['edition']}").text)["record"] is None
    refusal = ask("/~/steer/go-on", "POST")
    assert refusal.status == 409 and "is not going on" in refusal.text


@pytest.mark.parametrize(
    ("path", "method", "headers", "status"),
    [
        ("/", "GET", {}, 403),
        ("/state", "GET", {}, 403),
        ("/~x/state", "GET", {}, 403),
        ("/%C3%A9/state", "GET", {}, 403),
        ("/steer/stop", "POST", {}, 403),
        ("/~/steer/stop", "POST", {"Origin": "http://elsewhere.invalid"}, 403),
        ("/~/steer/stop", "POST", {"Origin": "null"}, 403),
        ("/~/state", "GET", {"Host": "elsewhere.invalid"}, 403),
        ("/~/steer/stop", "GET", {}, 405),
        ("/~/steer/run", "POST", {}, 404),
        ("/~/journal.sqlite", "GET", {}, 404),
        ("/~/../server.py", "GET", {}, 404),
    ],
)
def test_what_is_refused_steers_nothing(ask, folder, path, method, headers, status):
    with locks.holding_folder(folder):
        reply = ask(path, method, **headers)
    assert reply.status == status and not list(folder.glob(".request*"))
    assert reply.headers["Access-Control-Allow-Origin"] is None


def test_the_report_is_served_without_scripts_and_a_link_in_its_place_is_not(ask, folder):
    report = folder / "report.html"
    report.write_text("<p>A report")
    reply = ask("/~/report.html")
    assert reply.text == "<p>A report" and "sandbox" in reply.headers["Content-Security-Policy"]
    report.unlink()
    try:
        report.symlink_to(folder / "journal.sqlite")
    except OSError:
        pytest.skip("links cannot be made here")
    assert ask("/~/report.html").status == 404
