"""ABC tune books, read for pitches and lengths alone.

Verovio crashes on many real tunes and forgets accidentals within the bar, and music21 is too heavy to require, so the
text is read here. The tests compare it with abc2midi.
"""

import html
import re
import unicodedata
from dataclasses import dataclass, field, replace

from streamer.errors import InputError
from streamer.inputs.files.text import decode_text
from streamer.search.parts import Part, ReadTune, Tone

WHOLE_SECONDS = 2.0  # without a Q: field
_SEMITONES = dict(zip("CDEFGAB", (0, 2, 4, 5, 7, 9, 11), strict=True))
_ACCIDENTALS = {"__": -2, "_": -1, "=": 0, "^": 1, "^^": 2}
_SHARPS = "FCGDAEB"
_MODES = {"lyd": 1, "mix": -1, "dor": -2, "m": -3, "min": -3, "aeo": -3, "phr": -4, "loc": -5}  # fifths from major
_ACCENTS = dict(
    zip("`'^~\"cvuH=.;", "\u0300\u0301\u0302\u0303\u0308\u0327\u030c\u0306\u030b\u0304\u0307\u0328", strict=True)
)
_LETTERS = dict(zip(("ss", "aa", "AA", "ae", "AE", "oe", "OE", "o", "O", "l", "L"), "ßåÅæÆœŒøØłŁ", strict=True))
_TUPLET_TIMES = {2: 3, 3: 2, 4: 3, 6: 2, 8: 3}

_FIELD = re.compile(r"([A-Za-z+]):(?![|:])\s*(.*)")
_TEXT_BLOCK = re.compile(r"(?ms)^(?:%%|I:)begin([a-z]+).*?(?:^(?:%%|I:)end\1[^\n]*\n?|(?=^X:)|\Z)")
_FRACTION = re.compile(r"(\d{1,4})/([1-9]\d{0,3})")
_LENGTH = r"\d{0,4}/{0,6}(?:[1-9]\d{0,3})?"
_TIMES = r"\d(?:[,-]\d)*"  # on which an ending is played
_NOTE = re.compile(rf"(\^\^?|__?|=)?([A-Ga-g])([,']*)({_LENGTH})(\)*\s*-)?")
_TOKEN = re.compile(
    rf"""  "[^"]*" | ![^!\s|]*! | !(?=[^!|]*(?:[h-wH-W]{{2}}|\.))[A-Za-z][A-Za-z. ]*! | \+[^+\s|]*\+ | \{{[^}}]*\}}
    | \[(?P<field>[A-Za-z]:[^\]]*)\]
    | (?P<bar>:*\[?\|[|\]]*:*|::+) (?P<times>{_TIMES})?
    | \[(?P<ending>{_TIMES})
    | \((?P<tuplet>[2-9](?::\d?){{0,2}})
    | \[(?P<chord>[^\]|]*)\] (?P<chord_length>{_LENGTH}) (?P<chord_tie>-)?
    | (?P<note>{_NOTE.pattern})
    | [zx](?P<rest>{_LENGTH})
    | [ZX](?P<bars>\d{{0,3}})
    | (?P<broken>>{{1,3}}|<{{1,3}})
    | (?P<overlay>&[^|]*)""",
    re.VERBOSE,
)


def read_abc(content: bytes) -> list[ReadTune]:
    text = decode_text(content)
    if "\ufffd" in text:  # older books are in Latin-1, which was the standard's default
        text = content.decode("cp1252", errors="replace")
    text = _TEXT_BLOCK.sub("", re.sub(r"\r\n?", "\n", text))
    text = re.sub(r"(?m)^[ \t]*%.*\n|(?<!\\)%.*", "", text)
    header, *tunes = re.split(r"(?m)^[ \t]*X:", text)
    if not tunes and not re.search(r"(?m)^\s*K:", header):
        raise InputError("not ABC: there is no X: or K: field")
    defaults = re.findall(r"(?m)^[LM]:.*", header)
    return [_read_tune(tune, defaults, place) for place, tune in enumerate(tunes or [f"\n{header}"], 1)]


def _read_tune(text: str, defaults: list[str], place: int) -> ReadTune:
    reference, *lines = (line.strip() for line in text.split("\n"))
    number = int(reference) if re.fullmatch(r"[0-9]{1,9}", reference) else place
    tune = _Tune()
    try:
        for line in defaults + lines:
            if not line and any(voice.events for voice in tune.voices.values()):
                break  # free text may follow
            tune.read_line(line)
    except InputError as error:
        return ReadTune([], number=number, problem=str(error))
    if not tune.voices:
        return ReadTune([], number=number, problem="there is no K: field")
    return ReadTune([voice.part(tune.whole_seconds) for voice in tune.voices.values()], tune.title, number)


@dataclass
class _Event:
    length: float  # in whole notes
    pitch: int | None  # a chord's highest
    tied: bool = False


@dataclass
class _Voice:
    bar: float = 1.0
    unit: float | None = None
    signature: dict[str, int] = field(default_factory=dict)
    accidentals: dict[str, int] = field(default_factory=dict)
    events: list[_Event] = field(default_factory=list)
    stretches: list[float] = field(default_factory=list)  # for the next notes, from a tuplet or a broken rhythm
    repeat_start: int = 0
    in_repeat: bool = False
    body: list[_Event] = field(default_factory=list)  # of the latest repeat with endings, without them
    ending: tuple[int, int, bool] | None = None  # the open one: its start, how often it is played, and if it is first
    latest_natural: int = -1  # the last note without its sharp or flat

    def read(self, token: re.Match[str]) -> None:
        if token["note"] or token["chord"]:
            self._sound(token["note"] or token["chord"], token["chord_length"] or "", bool(token["chord_tie"]))
        elif token["rest"] is not None:
            self._add(_multiple(token["rest"]), None)
        elif token["bars"] is not None:
            self.events.append(_Event(int(token["bars"] or 1) * self.bar, None))
        elif token["bar"]:
            self._bar_line(token["bar"], bool(token["times"] or re.match(r"\s*\[\d", token.string[token.end() :])))
        elif token["tuplet"]:
            notes, time, count = (int(each or 0) for each in [*token["tuplet"].split(":"), "", ""][:3])
            self.stretches = [(time or _TUPLET_TIMES.get(notes, 2)) / notes] * (count or notes)
        elif token["broken"] and self.events:
            change = (1 - 0.5 ** len(token["broken"])) * (1 if ">" in token["broken"] else -1)
            self.events[-1].length *= 1 + change
            self.stretches[:1] = [(self.stretches or [1])[0] * (1 - change)]
        if times := token["times"] or token["ending"]:
            self._start_ending(times)

    def part(self, whole_seconds: float) -> Part:
        tones: Part = []
        time, tied = 0.0, False
        for event in self.events:
            end = time + event.length * whole_seconds
            if tied and event.pitch == tones[-1].pitch:
                tones[-1] = tones[-1]._replace(offset=end)
            elif event.pitch is not None:
                tones.append(Tone(time, end, event.pitch))
            time, tied = end, event.tied
        return tones

    def _sound(self, text: str, chord_length: str, tied: bool) -> None:
        if notes := _NOTE.findall(text):
            pitch = max(self._pitch(*note[:3]) for note in notes)
            if not 0 <= pitch <= 127:
                raise InputError(f"the note {text} is out of range")
            self._add(_multiple(notes[0][3]) * _multiple(chord_length), pitch, tied or any(note[4] for note in notes))

    def _pitch(self, accidental: str, letter: str, octaves: str) -> int:
        name = letter.upper()
        natural = 60 + _SEMITONES[name] + 12 * (letter.islower() + octaves.count("'") - octaves.count(","))
        if accidental:
            self.accidentals[name] = _ACCIDENTALS[accidental]
        elif self.events and self.events[-1].tied and self.latest_natural == natural:
            return self.events[-1].pitch or natural  # a tie carries its accidental over the bar line
        self.latest_natural = natural
        return natural + self.accidentals.get(name, self.signature.get(name, 0))

    def _add(self, units: float, pitch: int | None, tied: bool = False) -> None:
        stretch = self.stretches.pop(0) if self.stretches else 1
        self.events.append(_Event(units * stretch * (self.unit or 1 / 8), pitch, tied))

    def _bar_line(self, sign: str, goes_on: bool) -> None:
        """Repeats are written out, since a singer may go round one. It `goes_on` if another ending follows."""
        self.accidentals = {}
        if sign.startswith(":") and self.ending and (self.ending[2] or goes_on):
            start, count, _ = self.ending
            self.events += [replace(event) for event in (self.body + self.events[start:]) * (count - 1) + self.body]
        elif sign.startswith(":"):
            self.events += [replace(event) for event in self.events[self.repeat_start :]]
        if ":" in sign or (len(sign) > 1 and not self.in_repeat):
            self.repeat_start, self.ending, self.in_repeat = len(self.events), None, sign.endswith(":")

    def _start_ending(self, times: str) -> None:
        spans = [part.split("-") for part in times.split(",")]
        if first := times.startswith("1"):
            self.body = self.events[self.repeat_start :]
        self.ending = len(self.events), sum(max(1, int(span[-1]) - int(span[0]) + 1) for span in spans), first


class _Tune:
    def __init__(self) -> None:
        self.title = ""
        self.whole_seconds = WHOLE_SECONDS
        self.voices: dict[str, _Voice] = {}  # empty until K: ends the header
        self._header = self._voice = _Voice()
        self._first_voice = ""

    def read_line(self, line: str) -> None:
        if named := _FIELD.match(line):
            self._read_field(named[1], named[2])
        elif self.voices:
            for token in _TOKEN.finditer(line):
                if token["field"]:
                    self._read_field(token["field"][0], token["field"][2:].strip())
                else:
                    self._voice.read(token)

    def _read_field(self, name: str, value: str) -> None:
        fraction = _FRACTION.search(value)
        size = int(fraction[1]) / int(fraction[2]) if fraction else None
        if name == "T":
            self.title = self.title or _with_accents(value)
        elif name == "M":
            self._voice.bar = size or 1.0
        elif name == "L":
            self._voice.unit = size or (1.0 if value == "1" else None)
        elif name == "Q" and size and not self.voices and (rate := re.search(r"=\s*([1-9]\d{1,2})", value)):
            self.whole_seconds = 60 / int(rate[1]) / size
        elif name == "K":
            self._voice.signature = _signature(value, self._voice.signature)
            if not self.voices:
                self._header.unit = self._header.unit or (1 / 16 if self._header.bar < 0.75 else 1 / 8)
                self._turn_to(self._first_voice)
        elif name == "V" and value:
            self._first_voice = self._first_voice or value.split()[0]
            if self.voices:
                self._turn_to(value.split()[0])

    def _turn_to(self, name: str) -> None:
        fresh = _Voice(self._header.bar, self._header.unit, self._header.signature)
        self._voice = self.voices.setdefault(name, fresh)


def _signature(key: str, current: dict[str, int]) -> dict[str, int]:
    """Each letter's alteration. A K: field that only sets a clef keeps the `current` ones."""
    if key[:2] in ("HP", "Hp"):  # the Highland pipes
        key = "D"
    if not (named := re.match(r"([A-G])([#b]?)\s*([A-Za-z]{0,3})", key)):
        return {} if key.lower().startswith("none") else current
    tonic, sign, mode = named.groups()
    fifths = _SHARPS.index(tonic) - 1 + {"#": 7, "b": -7, "": 0}[sign] + _MODES.get(mode.lower(), 0)
    signature = {} if mode == "exp" else {letter: (fifths - at + 6) // 7 for at, letter in enumerate(_SHARPS)}
    added = re.findall(r"(?<![a-z]{2})(\^\^?|__?|=)([A-Ga-g])(?![a-z])", key)
    return signature | {letter.upper(): _ACCIDENTALS[accidental] for accidental, letter in added}


def _multiple(length: str) -> float:
    """A length such as 3, 3/2, / or //, in units."""
    top, *bottoms = length.split("/")
    halvings = len(bottoms) - bool(bottoms and bottoms[-1])
    return int(top or 1) / int(bottoms[-1] or 1 if bottoms else 1) * 0.5**halvings


def _with_accents(text: str) -> str:
    """ABC writes an accent before its letter, behind a backslash."""
    text = re.sub(r"\\u([0-9a-fA-F]{4})", lambda found: chr(int(found[1], 16)).encode(errors="ignore").decode(), text)
    text = re.sub(r"\\(ss|aa|AA|ae|AE|oe|OE|/?[oOlL])", lambda found: _LETTERS[found[1].lstrip("/")], text)
    text = re.sub(r"""\\([`'^~"cvuH=.;])([A-Za-z])""", lambda found: found[2] + _ACCENTS[found[1]], text)
    text = re.sub(r"(?<!\\)&#?\w+;", lambda found: html.unescape(found[0]), text)
    return unicodedata.normalize("NFC", re.sub(r"\\([%&\\])", r"\1", text))
