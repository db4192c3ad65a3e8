"""Which of a MIDI file's lines is the melody, and which are a pianist's hands."""

import re
from bisect import bisect_left
from collections.abc import Sequence
from statistics import fmean
from typing import Literal

from streamer.errors import InputError, quoted
from streamer.inputs.files.lines import Line, chords_of

Role = Literal["melody", "right", "left"]
_TUNE = {"melody", "melodie", "mélodie", "melodia", "melodía", "melodi", "tune"}
_SINGER = {"vocal", "vocals", "voice", "vox", "voix", "voz", "voce", "canto", "chant", "gesang", "singstimme", "singer"}
_BEHIND = {"back", "backing", "backup", "background", "bg", "harmony", "counter", "sub", "second", "choir", "oohs"}
_HANDS: dict[Role, set[str]] = {
    "right": {"right", "rh", "r", "rechts", "rechte", "droite", "md", "derecha", "destra", "treble", "upper"},
    "left": {"left", "lh", "l", "links", "linke", "gauche", "mg", "izquierda", "sinistra", "lower"},
}
_FILLERS = {"piano", "pno", "klavier", "grand", "acoustic", "keys", "hand", "h", "main", "mano", "staff", "track"}
SUNG_SHARE = 0.7  # of the syllables, that fall on the melody's notes
# A tune without a name is looked for among so many lines, from this pitch up, and lasts this share of the file.
FEW_LINES, LOWEST_TUNE, TUNE_SHARE = 4, 57, 0.6
LAYERED_SHARE = 0.8
HAND_SPAN, HANDS_APART = 16, 4  # semitones


def roles_of(lines: Sequence[Line], syllables: Sequence[int], melody: str | int | None) -> dict[Line, Role]:
    """`lines` are the pitched ones, `syllables` the ticks of the lyrics, and `melody` the user's choice."""
    roles = {line: hand for line in lines for hand in _HANDS if _is_named(line, _HANDS[hand], _FILLERS)}
    if melody is not None:
        return roles | dict.fromkeys(_chosen(lines, str(melody).strip()), "melody")
    others = [line for line in lines if line not in roles]
    if tunes := _named_melody(others, syllables) or _sung(others, syllables):
        return roles | dict.fromkeys(tunes, "melody")
    return roles or _by_texture(lines)


def _words(line: Line) -> set[str]:
    return set(re.findall(r"[^\W\d_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", line.name).lower()))


def _is_named(line: Line, names: set[str], fillers: set[str]) -> bool:
    """As "Piano R.H." names a hand, and "Right Here Waiting" does not."""
    return bool(_words(line) & names) and _words(line) <= names | fillers


def _chosen(lines: Sequence[Line], choice: str) -> list[Line]:
    if choice.lower() == "none":
        return []
    if found := re.fullmatch(r"(track|channel|)[ :=]*([0-9]{1,5})", choice.lower()):
        chosen = [
            line for line in lines if (line.channel if found[1] == "channel" else line.track) + 1 == int(found[2])
        ]
    else:
        chosen = [line for line in lines if line.name.casefold() == choice.casefold()]
        chosen = chosen or [line for line in lines if choice and choice.casefold() in line.name.casefold()]
    if not chosen:
        each = (
            f"track {n.track + 1} on channel {n.channel + 1} {quoted(n.name) if n.name else ''}" for n in lines[:20]
        )
        has = ", ".join(map(str.strip, each)) or "only drums"
        raise InputError(f"the melody {quoted(choice)} is no track or channel with notes; the file has {has}")
    return chosen


def _named_melody(lines: Sequence[Line], syllables: Sequence[int]) -> list[Line]:
    """The first track's name may be the song's, and "Voice 1" to "Voice 4" are a fugue's."""
    for names in (_TUNE, _SINGER, {"lead"}):
        named = [
            line
            for line in lines
            if _is_named(line, names, _FILLERS | {"lead"})
            or (line.track and "lead" not in names and _words(line) & names and not _words(line) & _BEHIND)
        ]
        if len(named) == 1 or (named and _take_turns(named)):
            return named
        if named and (sung := _sung(named, syllables) or (named[:1] if names is _TUNE else [])):
            return sung
    return []


def _take_turns(lines: Sequence[Line]) -> bool:
    return len(_merged(lines).chords) >= 0.9 * sum(len(line.chords) for line in lines)


def _sung(lines: Sequence[Line], syllables: Sequence[int]) -> list[Line]:
    """The single line that has a note for most syllables, and the fewest others."""

    def fit(line: Line) -> tuple[float, float]:
        return _share_on(line, syllables) * min(1, len(syllables) / len(line.chords)) ** 0.5, line.middle

    sung = [line for line in lines if syllables and line.single and _share_on(line, syllables, 4) >= SUNG_SHARE]
    return [max(sung, key=fit)] if sung else []


def _share_on(line: Line, ticks: Sequence[int], slack: float = 1) -> float:
    onsets, reach = [note.tick for note in line.notes], slack * line.together
    return fmean(bisect_left(onsets, tick - reach) < bisect_left(onsets, tick + reach) for tick in ticks)


def _by_texture(lines: Sequence[Line]) -> dict[Line, Role]:
    """One tune and its accompaniment. If a left hand could play that, they are a piano's two staves."""
    singles = [line for line in lines if line.single and line.middle >= LOWEST_TUNE]
    if not 2 <= len(lines) <= FEW_LINES or len(singles) != 1:
        return {}
    tune, others = singles[0], [line for line in lines if line is not singles[0]]
    rest = _merged(others)
    if _span(tune) < TUNE_SHARE * _span(rest) or any(_is_layered(tune, other) for other in others):
        return {}
    reached = fmean(chord[0].pitch - chord[-1].pitch <= HAND_SPAN for chord in rest.chords) >= 0.9
    if reached and rest.middle <= tune.middle - HANDS_APART:
        return {tune: "right", **dict.fromkeys(others, "left")}
    return {} if rest.single else {tune: "melody"}


def _merged(lines: Sequence[Line]) -> Line:
    notes = sorted((note for line in lines for note in line.notes), key=lambda note: note.strike)
    return Line(lines[0].track, lines[0].channel, False, "", notes, lines[0].together)


def _span(line: Line) -> int:
    return line.notes[-1].tick - line.notes[0].tick


def _is_layered(one: Line, other: Line) -> bool:
    """Whether two sounds play the same notes."""
    pitches = sum(
        len({note.pitch for note in chord}) for chord in chords_of(_merged([one, other]).notes, 2 * one.together)
    )
    return len(one.notes) + len(other.notes) - pitches >= LAYERED_SHARE * max(len(one.notes), len(other.notes))
