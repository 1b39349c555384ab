"""The page in a real browser, against a served bench."""

import contextlib
import shutil
from urllib.parse import urljoin

import pytest

import autotune
from autotune.record import events
from autotune.record.journal import Ending, Journal
from benches.served import DEADLINE_S, ended, served, started, wait_until, watching

CHROMIUM = next(filter(None, map(shutil.which, ("chromium", "chromium-browser"))), None)
MARKUP = "<img src=x onerror=alert(1)>"

pytestmark = pytest.mark.skipif(
    not CHROMIUM, reason="no browser: install chromium to test the page"
)


@pytest.fixture
def page():
    from playwright.sync_api import expect, sync_playwright

    expect.set_options(timeout=1000 * DEADLINE_S)
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=CHROMIUM)
        page, errors = browser.new_page(viewport={"width": 375, "height": 700}), []
        page.on("pageerror", lambda error: errors.append(error))
        yield page
        browser.close()
    assert not errors


def test_a_night_is_watched_paused_and_finished_from_a_phone(page, tmp_path):
    from playwright.sync_api import expect

    out, band, state = tmp_path / "run", "--freq=9.4:9.6:0.2GHz", page.locator("#state")
    with (
        served(tmp_path, band) as server,
        started("run", server.bench, band, "--out", out, "--no-report") as night,
    ):
        wait_until((out / "result.json").exists, night)
        with watching(out) as address:
            assert page.goto(urljoin(address, "/")).status == 403
            page.goto(address)
            expect(page.locator("#loops circle").first).to_be_visible()
            page.get_by_role("button", name="Pause").click()
            expect(state).to_have_text("Paused")
            points = len(autotune.status(out).points)
            assert server.state()["safe"] and points
            expect(page.locator("#mounts circle")).to_have_count(points)
            page.get_by_role("button", name="Go on").click()
            expect(state).to_have_text("Complete")
            expect(page.locator("#mounts circle")).to_have_count(2)
            assert ended(night).returncode == 0

            # As a crash leaves it, after an instrument has said something odd.
            with contextlib.closing(Journal.open(out, write=True)) as journal:
                journal.set_ending(Ending())
                for _ in range(3):
                    journal.add_event(99.0, events.Fault(error="LinkError", message=MARKUP))
            expect(state).to_have_text("Interrupted")
            expect(page.locator("#faults li").first).to_contain_text(f"3 times{MARKUP}")
            expect(page.locator("#controls")).to_be_hidden()
            assert page.evaluate("document.documentElement.scrollWidth") <= 375

            page.context.set_offline(True)
            expect(page.locator("#offline")).to_be_visible()
            page.context.set_offline(False)
            expect(page.locator("#offline")).to_be_hidden()
