"""The samples that come out of sound files in their odd forms."""

import io
import zipfile
from fractions import Fraction

import av
import numpy as np
import pytest
import soundfile

from streamer.errors import InputError
from streamer.inputs.files.audio import audio_blocks
from streamer.inputs.files.opening import read_performance

RATE = 48000


def tone(hertz, seconds=1.0, rate=RATE, level=0.3):
    return (level * np.sin(2 * np.pi * hertz * np.arange(round(seconds * rate)) / rate)).astype(np.float32)


def encoded(format, codec, *tracks, rate=RATE, title=None):
    """Each track is a list of (start in seconds, samples)."""
    content = io.BytesIO()
    with av.open(content, "w", format) as file:
        if title:
            file.metadata["title"] = title
        streams = [file.add_stream(codec, rate, layout="mono") for _ in tracks]
        for stream, track in zip(streams, tracks, strict=True):
            for start, samples in track:
                for at in range(0, len(samples), 960):
                    frame = av.AudioFrame.from_ndarray(samples[None, at : at + 960], "flt", "mono")
                    frame.sample_rate, frame.time_base, frame.pts = rate, Fraction(1, rate), round(start * rate) + at
                    file.mux(stream.encode(frame))
            file.mux(stream.encode(None))
    return content.getvalue()


def plain(samples, rate, format, subtype=None):
    soundfile.write(content := io.BytesIO(), samples, rate, subtype, format=format)
    return content.getvalue()


@pytest.fixture
def heard(tmp_path):
    def hear(content):
        """The pitch in hertz, or 0 for silence, in the middle of each half second; and the length in seconds."""
        (tmp_path / "sound").write_bytes(content)
        rate, blocks = audio_blocks(tmp_path / "sound")
        samples = np.concatenate(list(blocks))
        tenths = [samples[at : at + rate // 10] for at in range(rate // 5, len(samples) - rate // 10, rate // 2)]
        pitches = [10 * int(np.abs(np.fft.rfft(each)).argmax()) if each.std() > 0.01 else 0 for each in tenths]
        return pitches, len(samples) / rate

    return hear


@pytest.mark.parametrize(
    ("format", "codec"), [("mp3", "mp3"), ("ipod", "aac"), ("webm", "libopus"), ("ogg", "libopus")]
)
def test_a_title_that_is_not_utf_8_does_no_harm(heard, format, codec):
    content = encoded(format, codec, [(0, tone(440))], title="Cafe noir")
    assert b"Cafe noir" in content
    if format != "ogg":  # whose pages have checksums
        content = content.replace(b"Cafe noir", b"Caf\xe9 noir")
    assert heard(content)[0] == [440, 440]


def test_every_link_of_a_chained_ogg_is_read_whatever_its_rate_and_codec(heard):
    links = [
        plain(tone(220, rate=22050), 22050, "OGG"),
        plain(np.outer(tone(330, rate=44100), [1, 1]), 44100, "OGG"),
        encoded("ogg", "libopus", [(0, tone(440))]),
    ]
    pitches, seconds = heard(b"".join([*links, links[0]]))
    assert pitches == [220, 220, 330, 330, 440, 440, 220, 220]
    assert seconds == pytest.approx(4, abs=0.05)


def test_a_link_that_breaks_off_does_not_cost_the_next(heard):
    whole = plain(tone(220), RATE, "OGG")
    assert heard(whole + whole[:1000] + plain(tone(330), RATE, "OGG"))[0] == [220, 220, 330, 330]


def test_a_flac_that_was_written_to_a_pipe_keeps_its_end(heard):
    content = bytearray(plain(tone(440, 1.2), RATE, "FLAC"))
    content[22:42] = bytes(20)  # the count of samples, and their checksum
    assert heard(content)[1] == 1.2


def test_a_wav_that_was_written_to_a_pipe_keeps_its_end(heard):
    content = bytearray(plain(tone(440, 1.2), RATE, "WAV"))
    content[4:8] = content[40:44] = b"\xff" * 4
    assert heard(content)[1] == 1.2


@pytest.mark.parametrize(("format", "codec"), [("matroska", "flac"), ("mp4", "aac"), ("ogg", "libopus")])
@pytest.mark.parametrize(("levels", "pitch"), [((0, 0.3), 330), ((0.002, 0.3), 330), ((0.2, 0.3), 220)])
def test_of_several_tracks_the_first_that_sounds_is_read(heard, format, codec, levels, pitch):
    tracks = [[(0, tone(hertz, level=level))] for hertz, level in zip((220, 330), levels, strict=True)]
    assert heard(encoded(format, codec, *tracks))[0] == [pitch, pitch]


@pytest.mark.parametrize(("format", "codec"), [("webm", "libopus"), ("matroska", "pcm_s16le")])
def test_gaps_between_timestamps_are_silence(heard, format, codec):
    pitches, seconds = heard(encoded(format, codec, [(0, tone(220)), (2, tone(330, 0.5)), (3, tone(440))]))
    assert pitches == [220, 220, 0, 0, 330, 0, 440, 440]
    assert seconds == pytest.approx(4, abs=0.03)


def test_jitter_is_no_gap_and_a_gap_of_days_is_a_minute(heard):
    jittered = [(k / 10 + 0.015 * (k % 2), tone(220, 0.1)) for k in range(10)]
    assert heard(encoded("matroska", "pcm_s16le", jittered))[1] == 1
    assert heard(encoded("matroska", "pcm_s16le", [(0, tone(220)), (500_000, tone(330))]))[1] == 62


def zipped(name):
    with zipfile.ZipFile(content := io.BytesIO(), "w") as archive:
        archive.writestr(name, b"MThd\0\0\0\6")
    return content.getvalue()


@pytest.mark.parametrize(
    ("content", "kind"),
    [
        (b"%PDF-1.7\n1 0 obj\n", "a PDF document"),
        (b"\x89PNG\r\n\x1a\n\0\0", "a picture"),
        (b"\0\0\0\x18ftypheic\0\0\0\0", "a picture"),
        (b'<?xml version="1.0"?>\n<svg width="100">\n', "a picture"),
        (b'<?xml version="1.0"?>\n<score-partwise version="4.0">\n', "a MusicXML score; export it as MIDI"),
        (zipped("song.mscx"), "a MuseScore score"),
        (zipped("[Content_Types].xml"), "an office document"),
        (zipped("song.mid"), "an archive; unpack it"),
        (b"X:1\nT:Tune\nK:G\nGAB2|\n", "a tune in ABC"),
        (b"<!DOCTYPE html>\n<title>404</title>", "a web page"),
        (b'{"notes": [{"onset": 0.5}]}', "a JSON document"),
    ],
)
def test_a_foreign_file_is_named_whatever_it_is_called(tmp_path, content, kind):
    for name, read in (("a", read_performance), ("a.mid", read_performance), ("a.mp3", audio_blocks)):
        (tmp_path / name).write_bytes(content)
        with pytest.raises(InputError, match=f"this is {kind}.*Streamer opens MIDI files, recordings"):
            read(tmp_path / name)


def test_an_unknown_file_is_told_what_can_be_opened(tmp_path):
    (tmp_path / "a").write_bytes(bytes(range(256)))
    with pytest.raises(InputError, match="Streamer opens MIDI files"):
        read_performance(tmp_path / "a")
