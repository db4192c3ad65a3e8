from fractions import Fraction

import pytest
from hypothesis import given, seed, settings
from hypothesis import strategies as st
from written import by_rule, exported, musicxml, note, numbered, read_back

from streamer.metre import DENOMINATORS, MAX_NUMERATOR, TICKS, Metre, parse_metre
from streamer.notation.basics.rhythm import WHOLE, beam_groups, write_values

metres = st.builds(Metre, st.integers(1, MAX_NUMERATOR), st.sampled_from(DENOMINATORS)) | st.sampled_from(
    [parse_metre(name) for name in ("2/4", "3/4", "4/4", "2/2", "3/8", "6/8", "9/8", "12/8", "5/4", "7/8", "3/16")]
)


def places(metre):
    grids = [grid for grid in (1, 3, 4, 8, 12, 16, 24) if grid < metre.bar_ticks]
    return st.sampled_from(grids).flatmap(lambda grid: st.sampled_from(range(0, metre.bar_ticks, grid)))


@st.composite
def voices(draw):
    metre = draw(metres)
    cuts = tuple(sorted({0, metre.bar_ticks, *draw(st.lists(places(metre), max_size=12))}))
    return metre, cuts, tuple(draw(st.booleans()) for _ in cuts[1:])


@st.composite
def phrases(draw):
    """Bars of changing metres, with notes of any length, hand and ornament, some on the same key."""
    notes, bar_line = [], Fraction(0)
    for metre in draw(st.lists(metres, min_size=1, max_size=3)):
        for tick in draw(st.lists(places(metre), min_size=1, max_size=6)):
            for _ in range(draw(st.integers(1, 3))):
                played = draw(st.integers(58, 66)), bar_line + Fraction(tick, TICKS), draw(st.floats(0, 9))
                marks = {"staff": draw(st.sampled_from([1, 1, 2]))}
                marks["ornament"] = draw(st.sampled_from([None, None, None, "grace", "trill", "arpeggio"]))
                notes.append(note(*played, metre=str(metre), bar_line=bar_line, **marks))
        bar_line += metre.bar * draw(st.integers(1, 2))
    return numbered(notes)


@seed(1)
@settings(max_examples=400)
@given(voices())
def test_values_fill_each_span_with_real_symbols_and_whole_tuplets(voice):
    metre, cuts, rests = voice
    values = write_values(metre, cuts, rests)
    assert [value.start for value in values] == [0] + [value.end for value in values[:-1]]
    assert values[-1].end == metre.bar_ticks
    for value in values:
        assert cuts[value.span] <= value.start < value.end <= cuts[value.span + 1]
        assert value.undotted in [2 * WHOLE >> halvings for halvings in range(9)]
    for tuplet in {value.tuplet for value in values} - {None}:
        assert sum(value.end - value.start for value in values if value.tuplet == tuplet) == tuplet.end - tuplet.start
        assert any(tuplet.start < cut < tuplet.end and cut % 3 for cut in cuts)
    for group in beam_groups(metre, values, rests):
        assert all(values[index].flags and not rests[values[index].span] for index in group)


@seed(2)
@settings(max_examples=120)
@given(phrases())
def test_every_voice_adds_up_and_every_note_is_written_where_it_belongs(phrase):
    notes = by_rule(phrase)
    score = musicxml(notes)
    spans = read_back(score)
    signed = {notes[int(each.get("id")[1:])].quarter for each in score.iterfind(".//trill-mark/../../..")}
    assert len({notes[number].quarter - start for number, (start, _) in spans.items()}) == 1
    for each in notes:
        if each.id in spans:
            assert spans[each.id][1] == each.duration
        else:
            assert each.quarter in signed
    assert exported(notes, "abc").endswith(b"|]\n")
    assert exported(notes, "midi").startswith(b"MThd")


@seed(3)
@given(phrases(), st.data())
def test_phrases_that_overlap_still_add_up(phrase, data):
    cut = data.draw(st.integers(0, len(phrase)))
    notes = numbered(by_rule(phrase[:cut]) + by_rule(phrase[cut:]))
    spans = read_back(musicxml(notes))
    trilled = {each.quarter for each in notes if each.ornament == "trill"}
    assert all(each.id in spans or each.quarter in trilled for each in notes)


@pytest.mark.parametrize(
    ("metre", "cuts", "expected"),
    [
        ("4/4", [0, 48, 144, 192], [48, 96, 48]),  # the one syncopation that may hide the middle of the bar
        ("4/4", [0, 72, 120, 192], [72, 24, 24, 72]),
        ("4/4", [0, 24, 72, 96, 192], [24, 48, 24, 96]),
        ("4/4", [0, 36, 60, 96, 192], [36, 12, 12, 36, 96]),
        ("4/4", [0, 144, 192], [144, 48]),
        ("3/4", [0, 72, 144], [72, 24, 48]),
        ("3/4", [0, 48, 120, 144], [48, 72, 24]),
        ("6/8", [0, 48, 96, 144], [48, 24, 24, 48]),
        ("9/8", [0, 216], [144, 72]),
        ("5/4", [0, 240], [144, 96]),
        ("7/8", [0, 168], [96, 72]),
    ],
)
def test_ties_show_the_beat(metre, cuts, expected):
    values = write_values(parse_metre(metre), tuple(cuts), (False,) * (len(cuts) - 1))
    assert [value.end - value.start for value in values] == expected


def test_rests_do_not_cross_the_middle_of_the_bar():
    values = write_values(Metre(4, 4), (0, 24, 192), (False, True))
    assert [value.end - value.start for value in values] == [24, 24, 48, 96]


@pytest.mark.parametrize(
    ("cuts", "expected"),
    [
        ([0, 16, 32, 48, 96], [(0, 48, 3)]),
        ([0, 32, 64, 96], [(0, 96, 3)]),
        ([0, 8, 16, 24, 32, 40, 48, 96], [(0, 48, 6)]),
        ([0, 24, 32, 40, 48, 96], [(24, 48, 3)]),
        ([0, 32, 48, 80, 96], [(0, 48, 3), (48, 96, 3)]),
    ],
)
def test_tuplets_are_the_plainest_that_fit(cuts, expected):
    values = write_values(Metre(2, 4), tuple(cuts), (False,) * (len(cuts) - 1))
    assert sorted({(v.tuplet.start, v.tuplet.end, v.tuplet.count) for v in values if v.tuplet}) == expected


@pytest.mark.parametrize(
    ("name", "step", "sizes"),
    [("4/4", 24, [4, 4]), ("4/4", 12, [4] * 4), ("6/8", 24, [3, 3]), ("3/8", 12, [6]), ("7/8", 24, [4, 3])],
)
def test_beams_follow_the_metre(name, step, sizes):
    metre = parse_metre(name)
    cuts = tuple(range(0, metre.bar_ticks + 1, step))
    rests = (False,) * (len(cuts) - 1)
    assert [len(group) for group in beam_groups(metre, write_values(metre, cuts, rests), rests)] == sizes
