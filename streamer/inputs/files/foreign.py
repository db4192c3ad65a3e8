"""Files that people try to open and that hold no performance, known by their first bytes."""

import re

from streamer.errors import InputError

OPENED = "Streamer opens MIDI files, recordings (WAV, FLAC, Ogg, MP3, M4A, WebM) and lists of onset times"
HEAD_BYTES = 2048
_EXPORT = "; export it as MIDI"
_MARKUP = rb"(\xef\xbb\xbf)?\s*<"
# The first that matches counts. Each has what the file is, and what to do about it.
_KINDS = (
    (rb"\s*%PDF-", "a PDF document", "; printed music cannot be read"),
    (rb"\x89PNG|\xff\xd8\xff|GIF8[79]a|II\*\0|MM\0\*|RIFF....WEBP|....ftyp(hei[cx]|mif1|avif)", "a picture", ""),
    (rb"PK\x03\x04.*(\.mscx|score_style\.mss)|" + _MARKUP + rb".*<museScore", "a MuseScore score", _EXPORT),
    (
        rb"PK\x03\x04.*(musicxml|META-INF/container)|" + _MARKUP + rb".*score-(part|time)wise",
        "a MusicXML score",
        _EXPORT,
    ),
    (rb"\x0fSIBELIUS", "a Sibelius score", _EXPORT),
    (rb"ENIGMA |Finale\(R\)|PK\x03\x04.*makemusic", "a Finale score", _EXPORT),
    (rb".FICHIER GUITAR|BCF[SZ]|PK\x03\x04.*\.gpif", "a Guitar Pro score", _EXPORT),
    (rb"%abc|(.*\n)?X: *\d+\s*\n(.*\n)?K:", "a tune in ABC", _EXPORT),
    (rb"PK\x03\x04.*(\[Content_Types\]|opendocument)|\xd0\xcf\x11\xe0|\{\\rtf", "an office document", ""),
    (rb"PK\x03\x04|\x1f\x8b|Rar!|7z\xbc\xaf|\xfd7zXZ|BZh\d1AY", "an archive", "; unpack it first"),
    (rb"RIFF....AVI |FLV\x01|\0\0\x01\xba", "a video in AVI, FLV or MPEG", "; save its sound as WAV"),
    (rb"RIFF....sfbk", "a SoundFont", ""),
    (rb"#EXTM3U|\[playlist\]", "a playlist", "; open one of its recordings"),
    (_MARKUP + rb"(.*<)?svg\b", "a picture", ""),
    (_MARKUP + rb"(.*<)?(?i:!doctype html|html)\b", "a web page", "; a download may have failed"),
    (_MARKUP + rb"\?xml", "an XML document", ""),
    (rb'\s*\{\s*"', "a JSON document", ""),
)


def refuse_foreign(head: bytes) -> None:
    """Raise InputError if a file that begins so is of a known kind that cannot be transcribed."""
    for pattern, kind, advice in _KINDS:
        if re.match(pattern, head[:HEAD_BYTES], re.DOTALL):
            raise InputError(f"this is {kind}{advice}. {OPENED}")
