"""Syllables, set under their notes in verses."""

from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

from streamer.notation.basics.sheet import Piece, Syllable, Symbol
from streamer.score import Mark


class Sung(NamedTuple):
    tick: int  # as played
    symbol: Symbol
    mark: Mark


def write_verses(sheet: Piece, lyrics: Sequence[Sung]) -> None:
    """The `lyrics` are in order of time. New words on a later time through a repeat take the next free verse."""
    passages: dict[int, dict[tuple[int, int], list[Sung]]] = defaultdict(lambda: defaultdict(list))
    passage_of, verses = _passages(sheet), defaultdict[int, list[Sung]](list)
    for each in lyrics:
        played = sheet.played_at(each.tick)
        ending = sheet.bars[played.printed].ending
        time = max(played.time_through, ending.times[0] if ending else 1)
        passages[passage_of[played.printed]][time, each.mark.verse or 1].append(each)
    for passage in passages.values():
        lines: dict[int, list[Sung]] = {}
        for (time, verse), line in sorted(passage.items()):
            if time > 1:
                verse, line = _again(line, lines)
            lines.setdefault(verse, []).extend(line)
        for verse, line in lines.items():
            verses[verse] += line
    for verse, line in verses.items():
        _write_line(verse, line)


def _passages(sheet: Piece) -> list[int]:
    """For each bar, a number that it shares with the others of its repeat, or of the stretch between two."""
    numbers, number = [], 0
    for bar in sheet.bars:
        numbers.append(number := number + bar.opens_repeat)
        number += bar.closes_repeat
    return numbers


def _again(line: list[Sung], earlier: dict[int, list[Sung]]) -> tuple[int, list[Sung]]:
    """A verse for a later time through. If it has the words of an earlier one, only its ending is new."""
    for verse, words in earlier.items():
        known = {id(each.symbol): each.mark.value for each in words}
        if all(known.get(id(each.symbol), each.mark.value) == each.mark.value for each in line):
            return verse, [each for each in line if id(each.symbol) not in known]
    return max(earlier, default=0) + 1, line


def _write_line(verse: int, line: Sequence[Sung]) -> None:
    in_word = False
    for each in line:
        text = each.mark.value
        goes_on = len(text) > 1 and text.endswith("-")
        each.symbol.lyrics[verse] = Syllable(text[: len(text) - goes_on], in_word, goes_on and each is not line[-1])
        in_word = goes_on
