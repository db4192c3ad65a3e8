"""Syllables, set under their notes in verses."""

from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

from streamer.notation.basics.sheet import Piece, Syllable, Symbol
from streamer.score import Mark

_LONGEST_MELISMA = 6  # notes; a longer stretch is taken to have no words


class Sung(NamedTuple):
    tick: int  # as played
    symbol: Symbol
    mark: Mark


def write_verses(sheet: Piece, lyrics: Sequence[Sung]) -> None:
    """The `lyrics` are in order of time. New words on a later time through a repeat take the next free verse."""
    passages: dict[int, dict[tuple[int, int], list[Sung]]] = defaultdict(lambda: defaultdict(list))
    passage_of, verses = _passages(sheet), defaultdict[int, list[Sung]](list)
    numbered: set[tuple[int, int]] = set()
    for each in lyrics:
        played = sheet.played_at(each.tick)
        ending = sheet.bars[played.printed].ending
        time = max(played.time_through, ending.times[0] if ending else 1)
        time += _is_upbeat_to_repeat(sheet, played.printed, each.tick - played.start)
        passages[passage_of[played.printed]][time, each.mark.verse or 1].append(each)
    for passage in passages.values():
        lines: dict[int, list[Sung]] = {}
        for (time, verse), line in sorted(passage.items()):
            if time > 1:
                verse, line = _again(line, lines)
            if line:
                lines.setdefault(verse, []).extend(line)
        for verse, line in lines.items():
            verses[verse] += line
            first_printed = min(line, key=lambda each: sheet.played_at(each.tick).printed)
            numbered |= {(verse, each.tick) for each in (line[0], first_printed) if len(lines) > 1}
    following = _following(sheet) if lyrics else {}
    for verse, line in verses.items():
        in_word = False
        for each, after in zip(line, [*line[1:], None], strict=True):
            text = each.mark.value
            goes_on = len(text) > 1 and text.endswith("-")
            held = bool(after and not goes_on and _is_melisma(each.symbol, after.symbol, following))
            jumps = bool(after and _passes_over_ending(sheet, each.tick, after.tick))
            shown, opens = text[: len(text) - goes_on], (verse, each.tick) in numbered and not in_word
            each.symbol.lyrics[verse] = Syllable(shown, in_word, goes_on and bool(after), held, opens, jumps)
            in_word = goes_on


def _passages(sheet: Piece) -> list[int]:
    """For each bar, a number that it shares with the rest of its repeat and pickup, or of the stretch between two."""
    numbers, number = [], 0
    for k, bar in enumerate(sheet.bars):
        numbers.append(number := number + (bar.opens_repeat and not (k == 1 and sheet.bars[0].skipped)))
        number += bar.closes_repeat
    return numbers


def _again(line: list[Sung], earlier: dict[int, list[Sung]]) -> tuple[int, list[Sung]]:
    """A verse for a later time through. If it has the words of an earlier one, only what leads in and out is new."""
    for verse, words in earlier.items():
        known = {each.symbol: each.mark.value for each in words}
        if all(known.get(each.symbol, each.mark.value) == each.mark.value for each in line):
            return verse, [each for each in line if each.symbol not in known]
    return max(earlier, default=0) + 1, line


def _is_upbeat_to_repeat(sheet: Piece, index: int, tick: int) -> bool:
    """Whether this place in a bar leads back to the start as the pickup did, and so opens the next verse."""
    bars = sheet.bars
    if not (bars[index].repeat_times and bars[0].skipped and bars[1].opens_repeat) or tick < bars[0].skipped:
        return False
    return not any(bar.opens_repeat for bar in bars[2 : index + 1])


def _passes_over_ending(sheet: Piece, tick: int, later: int) -> bool:
    first, last = sheet.played_at(tick).printed, sheet.played_at(later).printed
    return last < first or any(bar.repeat_times for bar in sheet.bars[first:last])


def _following(sheet: Piece) -> dict[Symbol, Symbol]:
    """For each symbol, the next in its voice, unless a repeat sign comes first."""
    following, latest = {}, dict[tuple[int, int], Symbol]()
    for bar in sheet.bars:
        for index, staff in enumerate(bar.staves):
            for voice, symbols in staff.voices.items():
                for symbol in symbols:
                    if (index, voice) in latest:
                        following[latest[index, voice]] = symbol
                    latest[index, voice] = symbol
        if bar.repeat_times:
            latest.clear()
    return following


def _is_melisma(sung: Symbol, next_sung: Symbol, following: dict[Symbol, Symbol]) -> bool:
    """Whether a few more notes, and no rest, lead on to the next syllable."""
    symbol = following.get(sung)
    for count in range(_LONGEST_MELISMA + 1):
        if symbol is None or symbol is next_sung or not symbol.heads:
            return symbol is next_sung and count > 0
        symbol = following.get(symbol)
    return False
