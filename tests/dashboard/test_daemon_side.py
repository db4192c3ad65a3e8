"""What the dashboard, the demo and the examples need of the daemon, without a browser."""

import base64
import subprocess
import sys
from collections import Counter
from fractions import Fraction
from itertools import pairwise
from pathlib import Path

import pytest

from streamer.demo import pianist
from streamer.demo.piece import BAR_EIGHTHS, read_piece
from streamer.inputs import read_performance
from streamer.inputs.channel import is_strike
from streamer.server.web.pages import BAR_NOTES, CARRIED_NOTES, PAGE_NOTES
from support.daemon import eventually
from support.dashboard import play_phrase
from support.performances import TUNE, perform, write_midi


def test_pages_hold_every_note_once_in_whole_bars(daemon, stream):
    def pages():
        last = daemon.json(f"/streams/{stream}/page.json")
        assert last["number"] == last["page_count"] == 3
        assert daemon.json(f"/streams/{stream}/page.json?number=99")["number"] == 3
        return [*(daemon.json(f"/streams/{stream}/page.json?number={number}") for number in (1, 2)), last]

    half = 7 * len(TUNE)
    play_phrase(daemon, stream, perform(TUNE * 7))
    with daemon.connect(stream) as client:
        client.play(perform(TUNE * 7, start=200))
        eventually(lambda: {each["name"]: each["note_count"] for each in daemon.json("/streams")}[stream] == 2 * half)
        while_open = pages()
        client.send(type="end")
        eventually(lambda: daemon.json(f"/streams/{stream}/page.json")["first_provisional"] > half)
    for book, first_provisional in ((while_open, half), (pages(), 2 * half)):
        assert [note["id"] for page in book for note in page["notes"]] == list(range(2 * half))
        for page in book:
            assert page["first_provisional"] == first_provisional
            assert len(page["notes"]) <= PAGE_NOTES + CARRIED_NOTES + BAR_NOTES
            assert f'id="n{page["notes"][0]["id"]}"' in page["svg"]
    for earlier, later in pairwise(book):
        assert bar_line(earlier["notes"][-1]) < bar_line(later["notes"][0])


def bar_line(note):
    return Fraction(note["quarter"]) - Fraction(note["bar_position"])


def test_kept_notes_are_left_out_only_if_they_open_the_page(daemon, stream):
    play_phrase(daemon, stream, perform())
    for kept_from, kept_until, first in ((0, 8, 8), (1, 8, 0), (0, 999, 0)):
        page = daemon.json(f"/streams/{stream}/page.json?kept_from={kept_from}&kept_until={kept_until}")
        assert (page["svg_from"], len(page["notes"])) == (first, len(TUNE))
        assert ('id="n7"' in page["svg"]) == (first == 0)


@pytest.mark.parametrize(("path", "status"), [("default/page.json?number=0", 400), ("nobody/page.json", 404)])
def test_bad_page_requests(daemon, path, status):
    assert daemon.request(f"/streams/{path}").status == status


def test_a_file_sent_in_parts_gives_what_its_messages_give(daemon, stream, tmp_path):
    path = write_midi(tmp_path / "tune.mid", perform())
    text = base64.b64encode(path.read_bytes()).decode()
    with daemon.connect(stream) as client:
        client.send(type="file", name="empty.txt", content="")
        assert client.receive()["type"] == "error"
        client.send(type="file", name="tune.mid", content=text[:40], more=True)
        client.send(type="file", name="tune.mid", content=text[40:])
        final = client.until("loaded")[-2]
    with daemon.connect(f"{stream}-live") as client:
        client.play(read_performance(path))
        assert final == client.finish()


def test_the_minuet_fills_its_bars_and_is_played_with_seeded_timing():
    piece = read_piece()
    melody = Counter()
    for start, length in {(note.start, note.length) for note in piece if note.right_hand}:
        melody[start // BAR_EIGHTHS] += length
    assert melody == dict.fromkeys(range(32), BAR_EIGHTHS)
    assert all(note.start % BAR_EIGHTHS + note.length <= BAR_EIGHTHS for note in piece)
    events = pianist.perform(piece, seed=1)
    assert events == pianist.perform(piece, seed=1) != pianist.perform(piece, seed=2)
    assert Counter(event.data[1] for event in events if is_strike(event.data)) == Counter(note.pitch for note in piece)


def test_the_python_example(daemon, stream):
    example = Path(__file__).parents[2] / "examples" / "client.py"
    address = f"ws://127.0.0.1:{daemon.port}/ws?stream={stream}"
    lines = subprocess.check_output([sys.executable, example, address], text=True, timeout=60).splitlines()
    assert [line.split()[0] for line in lines] == ["live:"] * 7 + ["final:"] * 7
    assert "".join(line.split()[1][0] for line in lines[7:]) == "CDECEFG"
