"""Write each repeated passage once, between repeat signs and with its endings."""

from collections.abc import Sequence

from streamer.notation.basics.sheet import Bar, Ending, Piece
from streamer.notation.layout.repeats import Repeat, Sound, Struck, is_tied_in, sounds_of

_Sounds = dict[tuple[int, Struck], Sound]


def fold(piece: Piece, repeats: Sequence[Repeat]) -> Piece:
    """The `piece` has no marks yet, and gives up its bars."""
    if not repeats:
        return piece
    played, sounds, folded, at = piece.bars, sounds_of(piece.bars), Piece(piece.heading, piece.parts, []), 0
    tied = [*map(is_tied_in, played), False]
    for start, length, times, ending in repeats:
        folded.bars += played[at : start + length]
        for k in range(start, start + length):
            same = range(k, start + length * (times - (k >= start + length - ending)), length)
            free = [n for n in same if not (tied[n] or tied[n + 1])]
            _merge(folded, [played[n] for n in same], [sounds[n] for n in same], len(free) == len(same))
        at = start + times * length
        played[start].opens_repeat, played[start + length - 1].repeat_times = True, times
        _bracket(played[start + length - ending : start + length], tuple(range(1, times)))
        _bracket(played[at - ending : at], (times,))
        at -= ending
    folded.bars += played[at:]
    number = played[0].number
    for bar in folded.bars:
        bar.number, number = number, number + bar.count
    folded.slips = sorted(set(folded.slips))
    return folded


def _bracket(bars: Sequence[Bar], times: tuple[int, ...]) -> None:
    for bar in bars:
        bar.ending = Ending(times, bar is bars[0], bar is bars[-1])


def _merge(piece: Piece, bars: Sequence[Bar], sounds: Sequence[_Sounds], any_will_do: bool) -> None:
    """The first of the `bars` stands for all, with the notes of the one that is least likely to hold a slip."""
    heard = [{(struck, sound.length) for (_, struck), sound in own.items()} for own in sounds]
    best = 0
    if any_will_do and any(own != heard[0] for own in heard):
        onsets = [{(staff, tick) for staff, (tick, _) in own} for own in sounds]
        # Every syllable has a place in the first, and must keep it.
        fit = [k for k in range(len(bars)) if onsets[k] >= onsets[0]]
        best = min(fit, key=lambda k: (sum(len(heard[k] ^ own) for own in heard), _foreign_notes(bars[k]), k))
    printed = sounds[best]
    bars[0].staves = bars[best].staves
    bars[0].played_again = {bar.start: time for time, bar in enumerate(bars[1:], 2)}
    for own, its in zip(sounds, heard, strict=True):
        if own is printed:
            continue
        for notes, others in ((own, heard[best]), (printed, its)):
            places = {struck for struck, _ in its}
            differ = ((struck, sound) for (_, struck), sound in notes.items() if (struck, sound.length) not in others)
            piece.slips += [sound.note for struck, sound in differ if notes is own or struck not in places]
        for (staff, (tick, pitch)), sound in own.items():
            there = [
                (other != staff, abs(key - pitch), s.note) for (other, (at, key)), s in printed.items() if at == tick
            ]
            if there:
                piece.printed_as[sound.note] = min(there)[2]


def _foreign_notes(bar: Bar) -> int:
    heads = (head for staff in bar.staves for symbol in staff.symbols() for head in (*symbol.graces, *symbol.heads))
    return sum(head.alteration != bar.key.alteration(head.letter) for head in heads)
