"""Put a piece's chord symbols and marks on its bars, each where its kind stands."""

from collections import defaultdict
from collections.abc import Hashable, Iterator, Sequence
from typing import NamedTuple

from msgspec import UNSET

from streamer.marks import KINDS
from streamer.notation.basics.bars import to_ticks
from streamer.notation.basics.sheet import Bar, Head, Part, Piece, Placed, Played, Symbol
from streamer.notation.basics.user_marks import parse_tempo
from streamer.notation.layout.pieces import WrittenPiece
from streamer.notation.layout.verses import Sung, write_verses
from streamer.score import Mark

_LASTING = "chord", "dynamic", "tempo"  # each holds until the next of its kind


class _Drawn(NamedTuple):
    """A note's first head, and its symbols along the ties."""

    staff: int
    voice: int
    head: Head
    symbols: list[Symbol]


class _Timed(NamedTuple):
    tick: int  # as played
    staff: int
    mark: Mark
    typed: bool = False


def place_marks(sheet: Piece, piece: WrittenPiece) -> None:
    """Under repeats, the first time through gives the marks. Later times add their verses, and what was typed."""
    _Placer(sheet, piece).place()


class _Placer:
    def __init__(self, sheet: Piece, piece: WrittenPiece) -> None:
        self._sheet, self._piece = sheet, piece
        self._notes = {note.id: note for note in piece.notes}
        self._drawn: dict[int, _Drawn] = {}
        self._places: dict[Symbol, int] = {}
        self._lines: dict[Hashable, list[tuple[int, int]]] = defaultdict(list)
        for bar in sheet.bars:
            for index, staff in enumerate(bar.staves):
                for voice, symbols in staff.voices.items():
                    for symbol in symbols:
                        self._places[symbol] = bar.start + symbol.value.start
                        for head in (*symbol.graces, *symbol.heads):
                            self._drawn.setdefault(head.note, _Drawn(index, voice, head, [])).symbols.append(symbol)
        self._drawn |= {id: self._drawn[printed] for id, printed in sheet.printed_as.items()}
        marked = [(mark.kind, self._drawn[id]) for id, mark in piece.marks if id in self._drawn]
        self._sung = {drawn.staff for kind, drawn in marked if kind == "lyric"}
        self._slurred = {drawn.symbols[0] for kind, drawn in marked if kind == "slur"}

    def place(self) -> None:
        marks = sorted(self._piece.marks, key=lambda each: self._tick(each.note))
        timed = [_Timed(to_ticks(chord.quarter), 0, Mark("chord", chord.symbol)) for chord in self._piece.chords]
        for id, mark in marks:
            typed = any(own.kind == mark.kind for own in self._notes[id].marks or ())
            if (position := KINDS[mark.kind].position) in ("head", "chord"):
                if id in self._drawn and (typed or self._played(id).time_through == 1):
                    self._on_note(id, mark)
            elif position != "verse":
                timed.append(_Timed(self._tick(id), self._staff_for(id, position), mark, typed))
        for each in self._through_repeats(
            [each for each in timed if each.tick < self._sheet.bars[-1].end or each.typed]
        ):
            self._at_time(each)
        lyrics = ((id, mark) for id, mark in marks if mark.kind == "lyric" and id in self._drawn)
        write_verses(self._sheet, [Sung(self._tick(id), self._drawn[id].symbols[0], mark) for id, mark in lyrics])
        for bar in self._sheet.bars:
            if bar.count > 1:
                bar.staves[0].marks.append(Placed(Mark("text", f"{bar.count} bars")))
            for staff in bar.staves:
                staff.marks.sort(key=lambda each: (each.tick, not each.ends))

    def _tick(self, id: int) -> int:
        return to_ticks(self._notes[id].quarter)

    def _played(self, id: int) -> Played:
        return self._sheet.played_at(self._tick(id))

    def _part(self, id: int) -> Part:
        return next(part for part in self._sheet.parts if part.name == self._notes[id].part)

    def _staff_for(self, id: int, position: str) -> int:
        staves = self._part(id).staves
        own = self._drawn[id].staff if id in self._drawn else staves[0]
        return {"over": own, "between": staves[0], "under": staves[-1]}.get(position, 0)

    def _on_note(self, id: int, mark: Mark) -> None:
        staff, voice, head, symbols = self._drawn[id]
        if KINDS[mark.kind].position == "head":
            _add(head.marks, Placed(mark, above=staff == self._part(id).staves[0]))
        elif mark.through is not UNSET:
            last = self._last_under(id, mark.through)
            if last and self._claim((mark.kind, staff, voice), self._places[symbols[0]], self._places[last]):
                symbols[0].marks.append(Placed(mark))
                last.marks.insert(0, Placed(mark, ends=True))
        elif mark.kind == "fermata":
            if not any(own.kind == "staccato" for own in self._notes[id].marks or ()):
                symbols[-1].marks[:] = [each for each in symbols[-1].marks if each.mark.kind != "staccato"]
            _add(symbols[-1].marks, Placed(mark, above=symbols[-1].stem != "down" or voice == 1))
        elif mark.kind != "staccato" or mark in (self._notes[id].marks or ()) or self._may_be_short(symbols):
            _add(symbols[0].marks, Placed(mark))

    @staticmethod
    def _may_be_short(symbols: Sequence[Symbol]) -> bool:
        return len(symbols) == 1 and not any(each.mark.kind == "fermata" for each in symbols[0].marks)

    def _last_under(self, first: int, last: int) -> Symbol | None:
        """Where a slur ends: in the voice in which it starts, and before any repeat sign."""
        start, bars = self._drawn[first], self._run(self._tick(first), self._tick(last))
        final, until = bars[-1]
        under = [
            symbol
            for bar, _ in bars
            for symbol in bar.staves[start.staff].voices.get(start.voice, ())
            if symbol.heads and (bar is not final or symbol.value.start <= until)
        ]
        if not under or under[-1] in start.symbols:
            return None
        tied = self._drawn[under[-1].heads[0].note].symbols
        return tied[0] if tied[0] in self._slurred else tied[-1]

    def _claim(self, lane: Hashable, start: int, end: int) -> bool:
        """Whether a line is free to take these printed ticks. Those of two times through a repeat may overlap."""
        if free := not any(start < until and since < end for since, until in self._lines[lane]):
            self._lines[lane].append((start, end))
        return free

    def _run(self, start: int, end: int) -> list[tuple[Bar, int]]:
        """The printed bars from one played tick to another or to the first jump, each with the ticks on to `end`."""
        played, run = self._sheet.played_at(start), []
        while True:
            bar = self._sheet.bars[played.printed]
            run.append((bar, end - played.start))
            following = self._sheet.played_at(line := played.start + bar.end - bar.start)
            if line > end or following.printed != played.printed + 1:
                return run
            played = following

    def _through_repeats(self, timed: Sequence[_Timed]) -> Iterator[_Timed]:
        """What is written of them. At a repeat sign the chord is given again, as is a lasting mark that has changed."""
        sheet, lasting = self._sheet, defaultdict[tuple[str, int], list[_Timed]](list)
        for each in timed:
            if each.typed or sheet.played_at(each.tick).time_through == 1:
                yield each
            if each.mark.kind in _LASTING:
                lasting[each.mark.kind, each.staff].append(each)
        for before, bar in zip(sheet.bars, sheet.bars[1:], strict=False):
            for own in lasting.values() if before.repeat_times or bar.opens_repeat else ():
                read = [each for each in own if each.tick < before.end][-1:]
                due = [each for each in own if each.tick <= bar.start][-1:]
                again = own[0].mark.kind == "chord"
                if due and due[0].tick < bar.start and (again or [each.mark for each in read] != [due[0].mark]):
                    yield due[0]._replace(tick=bar.start)

    def _at_time(self, timed: _Timed) -> None:
        tick, index, mark, _ = timed
        played, kind = self._sheet.played_at(tick), KINDS[mark.kind]
        bar, tick = self._sheet.bars[played.printed], tick - played.start
        if mark.kind == "tempo":
            if played.time_through == 1 or not (bar.tempo or bar.tempo_name):
                bar.tempo_name, bar.tempo = parse_tempo(mark.value)
        elif mark.kind == "break":
            bar.opens = "page" if mark.value == "page break" else "line"
        else:
            tick = max(bar.skipped, tick - tick % bar.metre.beat_ticks if mark.kind == "pace" else tick)
            # Dynamics go over a staff that has words under it.
            above = kind.position in ("top", "over") or (kind.position == "between" and index in self._sung)
            if not kind.spans:
                _add(bar.staves[index].marks, Placed(mark, tick, above))
                return
            end = self._sheet.bars[-1].end if mark.through is UNSET else self._tick(mark.through)
            last, until = self._run(timed.tick, end - 1)[-1]
            until = min(until + 1, last.metre.bar_ticks)
            if self._claim((mark.kind, index), bar.start + tick, last.start + until):
                bar.staves[index].marks.append(Placed(mark, tick, above))
                last.staves[index].marks.append(Placed(mark, until, above, ends=True))


def _add(marks: list[Placed], new: Placed) -> None:
    """Unless one of its kind stands there."""
    if not any((each.mark.kind, each.tick) == (new.mark.kind, new.tick) for each in marks):
        marks.append(new)
