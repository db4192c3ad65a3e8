"""The connection, the layout, the demo and the HTML example."""

import functools
import http.server
import threading
from pathlib import Path
from urllib.parse import quote

from support.daemon import eventually, running_daemon
from support.dashboard import CABLE, Dashboard, expect
from support.performances import TUNE, perform


def test_notes_played_without_a_connection_arrive_after_it_returns(dashboard, page):
    page.add_init_script(CABLE)
    dashboard.open(perform()[:4])
    page.evaluate("unplugged = true; socket.close()")
    expect(page.locator("#connection")).to_have_text("Reconnecting…")
    page.keyboard.press("g", delay=80)
    dashboard.button("Undo").click()
    expect(dashboard.problem).to_contain_text("not connected")
    page.evaluate("unplugged = false")
    dashboard.await_note(2)
    expect(page.locator("#connection")).to_have_text("Connected")
    assert dashboard.notes("pitch") == [60, 62, 67]


def test_the_demo_plays_gives_way_and_can_be_replaced_by_a_restart(page):
    with running_daemon(command="demo") as demo:
        demo.wait_for_log(f"Open {demo.url}/")
        dashboard = Dashboard(page, demo, "default")
        dashboard.open()
        expect(page.locator("#caption")).to_contain_text("simulated human timing")
        expect(page.get_by_text("Sing or hum a tune")).to_be_visible()
        expect(page.locator("#n5")).to_be_attached()
        page.locator("#piano [data-pitch='51']").click()  # the minuet has no E flat
        eventually(lambda: dashboard.notes("pitch") == [51])  # in a take of the visitor's own
        expect(dashboard.button("End phrase")).to_be_disabled()
        assert dashboard.notes("pitch") == [51]
    expect(page.locator("#connection")).to_have_text("Reconnecting…")
    with running_daemon("--port", str(demo.port), ready=False):
        expect(dashboard.problem).to_contain_text("restarted")
        expect(page.get_by_text("Play something")).to_be_visible()
        expect(page.locator("#caption")).to_be_hidden()


def test_a_bad_stream_name_is_explained_and_stays_text(page, daemon):
    name = "<img id=planted src=x>"
    page.goto(f"{daemon.url}/?stream={quote(name)}")
    expect(page.get_by_role("alert")).to_contain_text("a stream's name is")
    expect(page.locator("#stream-name")).to_have_text(name)
    expect(page.locator("#planted")).to_have_count(0)


def test_it_fits_a_tablet_and_asks_nothing_of_other_hosts(dashboard, page, daemon):
    requests = []
    page.on("request", lambda request: requests.append(request.url))
    dashboard.open(perform())
    for width, height in ((768, 1024), (1024, 768)):
        page.set_viewport_size({"width": width, "height": height})
        size = page.evaluate("[document.documentElement.scrollWidth, document.documentElement.scrollHeight]")
        assert size == [width, height]
        eventually(lambda height=height: dashboard.score.bounding_box()["height"] > height / 3)
        for part in ("#roll", "#curve", "#piano", f"#n{len(TUNE) - 1}"):
            expect(page.locator(part)).to_be_in_viewport()
    assert all(url.startswith(daemon.url) for url in requests)


def test_the_score_comes_first_on_a_phone(dashboard, page):
    dashboard.open(perform())
    for width, height in ((390, 844), (844, 390)):
        page.set_viewport_size({"width": width, "height": height})
        box = dashboard.score.bounding_box()
        assert box["y"] < 70 and box["height"] > height / 2
        assert page.evaluate("document.documentElement.scrollWidth") == width


def test_the_html_example(page, daemon):
    folder = Path(__file__).parents[2] / "examples"
    handler = functools.partial(http.server.SimpleHTTPRequestHandler, directory=folder)
    with http.server.ThreadingHTTPServer(("127.0.0.1", 0), handler) as site:
        threading.Thread(target=site.serve_forever, daemon=True).start()
        try:
            page.goto(f"http://127.0.0.1:{site.server_port}/client.html?daemon=127.0.0.1:{daemon.port}")
        finally:
            site.shutdown()
    for _ in range(3):
        page.get_by_role("button").click(delay=100)
    expect(page.get_by_role("status")).to_contain_text("Note 3")
    with daemon.connect("taps") as client:
        client.send(type="end")
    assert eventually(lambda: page.locator("#score").evaluate("image => image.naturalWidth")) == 800
