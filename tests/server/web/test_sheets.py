"""The sheet over HTTP: its options, pages that agree with the print, and workers that keep out of each other's way."""

import asyncio
import json
import os
import re
import xml.etree.ElementTree as ET
from functools import partial
from pathlib import Path

import pytest

from streamer import Midi, export
from streamer.errors import InputError
from streamer.notation.layout.view import WHOLE_SCORE, View
from streamer.options import Options
from streamer.processes.lane import WORKERS
from streamer.server.web import exports
from streamer.server.web.outline import write_outline
from streamer.server.web.pages import page_drafter, write_page
from streamer.server.web.query import Query
from streamer.server.web.scores import ScoreRequest
from streamer.transcriber.pipeline import Pipeline
from streamer.transcriber.setup import Setup
from streamer.transcriber.transcriber import feed_all

VERSE = [60, 62, 64, 65, 67, 69, 67, 64, 65, 69, 72, 69, 71, 67, 62, 65, 64, 60, 64, 67, 62, 59, 60, 60]


def played(pitches, seconds):
    """A quarter note for each pitch, which takes so many seconds."""
    pipeline, events, now = Pipeline(Setup(options=Options(metre="4/4", tempo=110, live=False))), [], 0.0
    for pitch, length in zip(pitches, seconds, strict=True):
        events += [Midi(now, (0x90, pitch, 80)), Midi(now + 0.8 * length, (0x80, pitch, 0))]
        now += length
    feed_all(pipeline, events)
    return pipeline


def page(pipeline, number, view=WHOLE_SCORE):
    draft = page_drafter(pipeline, number, view.repeats)
    return json.loads(write_page(draft, 1000, range(0), None if number == 1 else 2, view))


def tempo_marks(svg):
    return re.findall(r"= \d+|rit\.|accel\.|a tempo", "".join(ET.fromstring(svg).itertext()))


def test_the_pages_on_screen_have_the_tempo_marks_of_the_print():
    pipeline = played(VERSE * 17, [0.6] * 240 + [0.48] * 168)
    printed = tempo_marks(export(pipeline.transcription(), "svg"))
    assert len(printed) == 2
    assert [mark for number in (1, 2, 3) for mark in tempo_marks(page(pipeline, number)["svg"])] == printed


def test_repeats_are_offered_and_a_page_says_where_the_second_time_is_drawn():
    pipeline = played(VERSE * 2, [0.55] * 48)
    (piece,) = json.loads(write_outline(pipeline.drafter()))["pieces"]
    assert piece["written"]
    assert piece["repeats"]["bars"] >= 4
    folded = page(pipeline, 1, View(repeats=True))
    assert folded["printed_as"]["30"] == 6
    assert ('id="n6"' in folded["svg"], 'id="n30"' in folded["svg"]) == (True, False)


def test_each_format_reads_the_options_that_it_can_obey():
    target = "/?repeats=1&chords=simple&bars_per_line=3&staff_size=7.5&pages=2"
    assert ScoreRequest.of("pdf", Query(target)).view == View(frozenset(), False, "simple", True, 3, 7.5, 2)
    ScoreRequest.of("json", query := Query(target))
    assert query.warning().startswith("ignored repeats, bars_per_line, staff_size, pages;")
    for bad in ("staff_size=nan", "staff_size=40", "pages=0", "chords=jazz"):
        with pytest.raises(InputError):
            ScoreRequest.of("pdf", Query(f"/?{bad}"))


def test_downloads_hold_up_no_page_and_an_abandoned_one_ends_no_other(tmp_path):
    """Each download waits to read a pipe, and has started once the pipe can be opened for writing."""

    async def scene(exporter):
        pipes = [tmp_path / str(k) for k in range(WORKERS)]
        for pipe in pipes:
            os.mkfifo(pipe)
        abandoned, kept = (asyncio.create_task(exporter.run(partial(Path.read_text, pipe))) for pipe in pipes)
        ends = [await asyncio.to_thread(pipe.open, "w") for pipe in pipes]
        with ends[0], ends[1]:
            assert await exporter.run_live(partial(str, "page")) == "page"
            abandoned.cancel()
            assert await exporter.run(partial(str, "next")) == "next"
            ends[1].write("score")
        assert await kept == "score"

    async def main():
        exporter = exports.Exporter()
        try:
            await asyncio.wait_for(scene(exporter), 120)
        finally:
            exporter.close()

    asyncio.run(main())
