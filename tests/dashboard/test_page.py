"""The connection, the layout, the demo and the HTML example."""

import functools
import http.server
import threading
from pathlib import Path
from urllib.parse import quote

from support.daemon import eventually, running_daemon
from support.dashboard import Dashboard, expect
from support.performances import perform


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


def test_score_keys_state_and_undo_are_in_view_together_and_no_other_host_is_asked(dashboard, page, daemon):
    requests = []
    page.on("request", lambda request: requests.append(request.url))
    dashboard.open(perform())
    for width, height in ((768, 1024), (1024, 768), (390, 844), (844, 390), (360, 640), (640, 360)):
        page.set_viewport_size({"width": width, "height": height})
        assert page.evaluate("document.documentElement.scrollWidth") == width
        eventually(lambda height=height: dashboard.score.bounding_box()["height"] > height / 3)
        page.wait_for_function("() => document.querySelector('#piano .white').offsetWidth >= 40")
        for part in ("#score", "#piano", "#connection", "#undo", *("#roll", "#curve") * (min(width, height) > 700)):
            expect(page.locator(part)).to_be_in_viewport(ratio=0.99)
    dashboard.button("Menu").tap()
    dashboard.button("Takes").tap()
    expect(dashboard.button("New take")).to_be_in_viewport()
    assert all(url.startswith(daemon.url) for url in requests)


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
