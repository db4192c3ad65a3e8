"""From a note's sending to its drawing on the dashboard's roll and staff, early in a take and an hour's notes later.

The notes are sent in real time over a second socket in the page, so that one clock times both ends. A drawing counts
at the end of the frame that holds it. `note` is the time until the busy page reads the daemon's answer.
"""

import shutil
import sys

import harness
from playwright.sync_api import Page, sync_playwright

from streamer import Midi

PLAY = """async ({ events, firstId }) => {
  const socket = new WebSocket(`ws://${location.host}/ws`);
  await new Promise((resolve) => (socket.onmessage = resolve));
  const sent = [];
  const seconds = { note: [], roll: [], score: [] };
  const reached = (list, id) => {
    while (list.length <= id - firstId) list.push((performance.now() - sent[list.length]) / 1000);
  };
  socket.onmessage = ({ data }) => data.startsWith('{"type":"note"') && reached(seconds.note, JSON.parse(data).id);

  const afterFrame = (then) => {
    const channel = new MessageChannel();
    channel.port1.onmessage = then;
    channel.port2.postMessage(null);
  };
  const observers = ["roll", "score"].map((name) => {
    const view = document.getElementById(name);
    const observer = new MutationObserver(() => {
      const id = parseInt(view.dataset.lastNote);
      const count = () => afterFrame(() => reached(seconds[name], id));
      // The roll is drawn within a frame, and the score waits for the next.
      if (name === "roll") count();
      else requestAnimationFrame(count);
    });
    observer.observe(view, { attributeFilter: ["data-last-note"] });
    return observer;
  });

  const sleep = (ms) => new Promise((resolve) => setTimeout(resolve, ms));
  const start = performance.now() - 1000 * events[0].time;
  for (const { time, data } of events) {
    await sleep(start + 1000 * time - performance.now());
    if (data[0] === 0x90) sent.push(performance.now());
    socket.send(JSON.stringify({ type: "midi", time, data }));
  }
  for (let waited = 0; Object.values(seconds).some((list) => list.length < sent.length); waited += 50) {
    if (waited > 30000) throw new Error("some notes were never drawn");
    await sleep(50);
  }
  observers.forEach((observer) => observer.disconnect());
  socket.close();
  return seconds;
}"""
BURST_NOTES = 500  # the page keeps up between bursts, as it would have over the hour


def measure(page: Page, events: list[Midi], first_id: int) -> None:
    messages = [{"time": event.time, "data": list(event.data)} for event in events]
    seconds = page.evaluate(PLAY, {"events": messages, "firstId": first_id})
    print(f"after {first_id:,} notes")
    for label, name in (("note", "note"), ("roll", "roll"), ("staff", "score")):
        print(f"  {label:6}", harness.spread(seconds[name]))


def main() -> None:
    parser = harness.parser(__doc__)
    parser.add_argument("--notes", type=int, default=400, help="notes in each measurement")
    parser.add_argument("--after", type=int, default=36_000, help="notes before the second measurement")
    args = parser.parse_args()
    if not 2 <= args.notes <= args.after:
        parser.error("--notes is from 2 to --after")
    chromium = shutil.which("chromium") or sys.exit("chromium is not installed")
    events = harness.performance(args.after + args.notes)
    strikes = [index for index, event in enumerate(events) if harness.is_note(event)]
    with (
        harness.daemon(args.model) as (port, _),
        sync_playwright() as playwright,
        playwright.chromium.launch(executable_path=chromium, args=["--disable-gpu", "--no-proxy-server"]) as browser,
    ):
        page = browser.new_page(viewport={"width": 1280, "height": 800})
        page.goto(f"http://127.0.0.1:{port}/")
        page.wait_for_selector("#score[data-page]")
        measure(page, events[: strikes[args.notes]], 0)
        with harness.client(port) as socket:
            for first in range(args.notes, args.after, BURST_NOTES):
                end = min(first + BURST_NOTES, args.after)
                harness.send_all(socket, events[strikes[first] : strikes[end]])
                page.wait_for_selector(f"#score[data-last-note='{end - 1}']")
        measure(page, events[strikes[args.after] :], args.after)


if __name__ == "__main__":
    main()
