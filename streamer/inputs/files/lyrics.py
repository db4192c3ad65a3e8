"""The words of a MIDI or karaoke file, as syllables."""

import re
from bisect import bisect_left
from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

from streamer.inputs.files.smf import LYRIC, TEXT, MidiFile
from streamer.inputs.files.text import decode_words

_BREAKS = re.compile(r"[/\\\s]+")  # karaoke begins a line with one slash, and a page with the other
_NO_WORDS = re.compile(r"\s*[@%]|\{[@#]")  # a heading, a chord or a setting
_TAGS = re.compile(r"\[[^]]*\]|[<>^_~*]")


class Syllable(NamedTuple):
    tick: int
    text: str  # ends in a hyphen if its word goes on


def syllables_of(file: MidiFile) -> list[Syllable]:
    """From the track that has most. Files mark words by the spaces between them, or else by the hyphens inside them."""
    karaoke = any(text.kind == TEXT and text.data.startswith((b"@K", b"@T", b"@L")) for text in file.texts)
    texts = [text for text in file.texts if text.kind == LYRIC or (karaoke and text.kind == TEXT)]
    counts = Counter((text.kind, text.track) for text in texts)
    most = max(counts, key=lambda source: counts[source] * (2 if source[0] == LYRIC else 1), default=None)
    texts = [text for text in texts if (text.kind, text.track) == most]
    decoded = zip(texts, decode_words([text.data for text in texts]), strict=True)
    events = [(text.tick, words) for text, words in decoded if not _NO_WORDS.match(words)]
    if most and most[0] == TEXT:  # remarks come before the first heading
        first = next((k for k, text in enumerate(texts) if text.data.startswith(b"@")), 0)
        events = events[first:]
    events = [(tick, _BREAKS.sub(" ", _TAGS.sub("", words))) for tick, words in events]
    spaced = sum(words != words.strip() for _, words in events if words.strip()) > len(events) / 4
    syllables: list[Syllable] = []
    open_word = False
    for tick, words in events:
        if open_word and words[:1] not in ("", " ") and words.strip("- ") and (spaced or words[0] == "-"):
            syllables[-1] = Syllable(syllables[-1].tick, syllables[-1].text.rstrip("-") + "-")
        syllables += [Syllable(tick, each) for each in re.findall(r"[^\s-]+-?", words)]
        open_word = bool(syllables) and (not words.endswith(" ") if words else open_word)
    return syllables


def underlay(syllables: Sequence[Syllable], onsets: Sequence[int], reach: float) -> dict[int, str]:
    """Each syllable on the nearest onset, by its index. Those of one event go on the onsets that follow."""
    texts: dict[int, str] = {}
    at, before = -1, None
    for tick, text in syllables:
        after = bisect_left(onsets, tick)
        nearest = min((k for k in (after, after - 1) if 0 <= k < len(onsets)), key=lambda k: abs(onsets[k] - tick))
        if tick == before or nearest <= at or onsets[nearest] < tick - reach:
            nearest = max(at + 1, after if tick != before else 0)
        at, before = min(nearest, len(onsets) - 1), tick
        texts[at] = (texts[at][:-1] if texts[at].endswith("-") else texts[at] + " ") + text if at in texts else text
    return texts
