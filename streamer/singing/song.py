"""Listen to singing, phrase by phrase."""

import numpy as np

from streamer.arrays import Array
from streamer.decoder.opening import Ending
from streamer.engines.guidance import Guidance
from streamer.events import Input, SungNote, SungPhrase
from streamer.notation import parse_key
from streamer.singing.analysis import FrameAnalyser, FrameAnswers
from streamer.singing.announcer import Announcer
from streamer.singing.frames import FRAME_SECONDS, SUNG
from streamer.singing.joint import LEAST_ONSET_ODDS, Found, JointDecoder
from streamer.singing.network import EARLY_DELAY, LATE_DELAY, ONSET, VOICED
from streamer.singing.parameters import SingingModel
from streamer.singing.pitches import held_pitch, velocity
from streamer.singing.query import Query
from streamer.singing.rhythm import METRES
from streamer.singing.segments import MOST_FRAMES
from streamer.singing.tonic import Tuning, tune

SILENT_FRAMES = 250  # end a phrase
SAME_TUNING_SECONDS = 6.0  # from a phrase's last onset; a later phrase may be another song, in any key
LONG_FRAMES, BREATH_FRAMES = 6000, LATE_DELAY - EARLY_DELAY + 5  # after so long, a breath ends it
MIXED_FRAME, CHORDS_FRAMES = 0.12, 0.55  # shares: of a frame's sound that is foreign, and of such frames
CHORDS_NOTES, CHORDS_CONFIDENCE = 4, 0.2


class Song:
    def __init__(self, model: SingingModel, rate: int, start: float, named: Guidance) -> None:
        self._model, self._rate, self._tempo = model, rate, named.tempo
        self._metre, self._metres = named.metre, (named.metre,) if named.metre else METRES
        self._key = parse_key(named.key) if named.key else None
        self._decoder: JointDecoder | None = None
        self._first_frame = 0  # of the open phrase
        self._announced = False  # whether it has provisional notes
        self._quiet = 0  # frames since either answer heard a voice
        self._ending: Ending | None = None
        self._tuning: Tuning | None = None
        self._last_query: Query | None = None
        self._listen_from(start)

    def feed(self, samples: Array) -> list[Input]:
        return [event for heard in self._analyser.feed(samples) for event in self._hear(heard)]

    def end(self, time: float) -> list[Input]:
        """`time` is where the samples stopped."""
        self._stopped_at = time
        events = [event for heard in self._analyser.drain() for event in self._hear(heard)] + self._close()
        self._listen_from(time)
        return events

    def query(self) -> Query | None:
        found = self._decoder.notes() if self._decoder else []
        return self._as_query(found) if found else self._last_query

    def _listen_from(self, time: float) -> None:
        self._start, self._stopped_at = time, np.inf
        self._analyser, self._announcer = FrameAnalyser(self._model, self._rate), Announcer(self._time_of)

    def _time_of(self, frame: int) -> float:
        return round(min(self._start + frame * FRAME_SECONDS, self._stopped_at), 6)

    def _hear(self, heard: FrameAnswers) -> list[Input]:
        events: list[Input] = [*self._announcer.hear(heard)]
        self._announced |= bool(events)
        frame, odds = heard.late, heard.late_odds
        self._quiet = 0 if self._announcer.sounding or (frame and odds[VOICED] > 0) else self._quiet + 1
        if frame and not self._decoder and odds[ONSET] > LEAST_ONSET_ODDS:
            self._first_frame, now = frame.number, self._time_of(frame.number)
            ending = self._ending and self._ending._replace(time=self._ending.time - now)
            self._decoder = JointDecoder(self._model, self._metres, self._tempo, ending)
        if frame and self._decoder:
            self._decoder.add(frame, odds)
        length = self._decoder.track.count if self._decoder else 0
        enough = SILENT_FRAMES if length < LONG_FRAMES else BREATH_FRAMES
        # A doubtful sound gets as long to become a phrase as a phrase gets to go on.
        if length == MOST_FRAMES or (self._quiet >= enough and not 0 < length < enough):
            events += self._close(flows_on=self._quiet < SILENT_FRAMES and length >= LONG_FRAMES)
        return events

    def _close(self, flows_on: bool = False) -> list[Input]:
        found = self._decoder.notes() if self._decoder else []
        phrase = self._write(found, flows_on) if found else SungPhrase([])
        news, self._decoder, self._announced = bool(found) or self._announced, None, False
        return [phrase] if news else []

    def _write(self, found: list[Found], flows_on: bool) -> SungPhrase:
        assert self._decoder
        levels, self._last_query = self._decoder.track.rows["level"], self._as_query(found)
        chords = self._has_chords(found)
        sung = self._last_query.notes["pitch"]
        begins = self._time_of(self._first_frame + found[0].onset)
        goes_on = self._ending and begins - self._ending.time < SAME_TUNING_SECONDS
        self._tuning, notes, tick = tune(sung, self._key, self._tuning if goes_on else None), [], 0
        for note, pitch, sung_pitch in zip(found, self._tuning.pitches, sung.tolist(), strict=True):
            tick += note.step
            onset = self._time_of(self._first_frame + note.onset)
            notes.append(
                SungNote(
                    onset=onset,
                    offset=max(self._time_of(self._first_frame + note.offset), onset + FRAME_SECONDS),
                    pitch=pitch,
                    sung_pitch=sung_pitch,
                    velocity=velocity(levels[note.onset : note.offset].max()),
                    metre=str(note.metre),
                    tick=tick,
                    position=note.position,
                    tempo=note.tempo,
                    confidence=min(note.confidence, CHORDS_CONFIDENCE) if chords else note.confidence,
                )
            )
        self._ending = Ending(found[-1].metre, found[-1].position, notes[-1].onset, found[-1].tempo, flows_on)
        return SungPhrase(notes, str(self._tuning.key), str(self._metre) if self._metre else None, self._tempo, chords)

    def _has_chords(self, found: list[Found]) -> bool:
        """A slide or an echo blurs one voice for moments, but chords have other pitches throughout."""
        assert self._decoder
        foreign = np.concatenate([self._decoder.track.rows["foreign"][note.onset : note.offset] for note in found])
        return len(found) >= CHORDS_NOTES and float(np.mean(foreign > MIXED_FRAME)) > CHORDS_FRAMES

    def _as_query(self, found: list[Found]) -> Query:
        assert self._decoder
        rows = self._decoder.track.rows[found[0].onset : found[-1].offset]
        pitch, notes = np.where(rows["voiced"] > 0.5, rows["pitch"], np.nan), np.empty(len(found), SUNG)
        for n, note in enumerate(found):
            span = slice(note.onset - found[0].onset, note.offset - found[0].onset)
            pitch[span] -= 12 * np.rint(
                (pitch[span] - note.pitch) / 12
            )  # a frame's octave is less sure than its note's
            notes[n] = (
                span.start * FRAME_SECONDS,
                span.stop * FRAME_SECONDS,
                held_pitch(rows["pitch"][span], note.pitch),
            )
        return Query(pitch, notes)
