import pytest

from streamer import InputError, Midi, read_performance


@pytest.fixture
def read(tmp_path):
    def read(text, encoding="utf-8"):
        (tmp_path / "taps.txt").write_bytes(text.encode(encoding))
        return read_performance(tmp_path / "taps.txt")

    return read


def onsets(events):
    return [event.time for event in events if event.data[0] == 0x90]


@pytest.mark.parametrize(
    "text",
    [
        "0.5\n1\n1.75\n",
        "0.5\r\n1\r\n\r\n1.75",
        "0.5\r1\r1.75\r",
        "1.75\n0.5\n1\n",
        "# 120 bpm\n0.5 # first\n1\n1.75\n",
        "5e-1\n1.0E0\n+1.75\n",
        "0,5\n1\n1,75\n",
        "0.5 s\n1 s\n1750 ms\n",
        "0:00.5\n0:01\n00:00:01.75\n",
        "0.5 1 1.75",
        "0.5, 1, 1.75",
        "[0.5, 1, 1.75]",
        "0.5 kick\n1 snare\n1.75 kick\n",
        "Take 2\ntime\n0.5\n1\n1.75\n",
        "time_ms\n500\n1000\n1750\n",
        "label,Onset (s)\na,0.5\nb,1\nc,1.75\n",
        "time,label\nms,\n500,a\n1000,b\n1750,c\n",
        "sep=;\ntime;label\n0,5;a\n1;b\n1,75;c\n;\n",
        'time,label\n"0,5","a, b"\n1,b\n"1,75",c\n',
        "1,0.5\n2,1.0\n3,1.75\n",
        "0.5,1\n1.0,2\n1.75,3\n",
        '0.500000\t0.500000\t"a\n\\\t100.0\t900.0\n1.000000\t1.000000\t\n1.750000\t1.750000\t3\n',
        "0,500000\t0,500000\ta\n1,000000\t1,000000\tb\n1,750000\t1,750000\tc\n",
    ],
)
def test_spellings_of_one_list(read, text):
    assert onsets(read(text)) == [0.5, 1, 1.75]


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"])
def test_encodings(read, encoding):
    assert onsets(read("time,label\n0.5,café\n1,thé\n", encoding)) == [0.5, 1]


@pytest.mark.parametrize(
    "text",
    [
        "onset,offset,pitch,velocity\n0.5,0.75,61,80\n",
        "Note,Duration (ms),Start time\nC#4,250,0.5\n",
        "start_time\tend_time\tmidi_note\n0.5\t0.75\t61.2\n",
        "0.5 0.75 61\n0.5 0.75 61\n",
    ],
)
def test_ends_and_pitches(read, text):
    assert set(read(text)) == {Midi(0.5, (0x90, 61, 80)), Midi(0.75, (0x80, 61, 0))}


def test_an_audacity_region_is_a_held_note(read):
    assert read("0.500000\t2.500000\tlong\n") == [Midi(0.5, (0x90, 60, 80)), Midi(2.5, (0x80, 60, 0))]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "the file has no notes"),
        ("onset,pitch\n", "the file has no notes"),
        ("Dear diary\n", "no line of it holds an onset time"),
        ("\0\1\2\3\4\5", "not a MIDI file, sound or text"),
        ("0.5\nsoon\n", "line 2: the onset 'soon'"),
        ("0.5\n1e999\n", "line 2: the onset '1e999'"),
        ("time,label\nNaN,a\n1,b\n", "line 2: the onset 'NaN'"),
        ("time,label\n#DIV/0!,a\n1,b\n", "line 2: the onset '#DIV/0!'"),
        ("onset,pitch\n0.5,44000\n", "line 2: the pitch '44000' is not a MIDI number"),
        ("onset,offset\n2,1\n", "line 2: the note ends at 1"),
        ("pitch,velocity\n60,80\n", "line 1: no column is headed"),
        ("500\n1000\n1750\n", "head the column 'time_ms'"),
    ],
)
def test_errors_name_the_file_and_the_cause(read, text, cause):
    with pytest.raises(InputError, match=f"taps.txt: .*{cause}"):
        read(text)


@pytest.mark.parametrize(
    "text",
    [
        "0.5\t1.0\t261.63\n1.1\t1.6\t293.66\n1.7\t2.2\t110.0\n",
        "0.5,262\n1.1,294\n1.7,110\n",
        "onset,f0\n0.5,261.6\n1.1,293.7\n1.7,110\n",
        "onset,pitch\n0.5,261.6 Hz\n1.1,293.7 Hz\n1.7,110 Hz\n",
        "0.5 1.0 C4\n1.1 1.6 D4\n1.7 2.2 A2\n",
        "B#3 0.5\nD4 1.1\nA2 1.7\n",
        "0.5 1.0 60.0\n1.1 1.6 62.1\n1.7 2.2 44.9\n",
        "0.011610\n60.000000\t0.500000\t1.07\n62.000000\t1.100000\t1.67\n1.68\n45.000000\t1.700000\t2.27\n",
    ],
)
def test_pitches_in_hertz_as_names_and_from_aubionotes(tmp_path, text):
    (tmp_path / "notes.txt").write_text(text)
    strikes = [event for event in read_performance(tmp_path / "notes.txt") if event.data[2]]
    assert [(event.time, event.data[1]) for event in strikes] == [(0.5, 60), (1.1, 62), (1.7, 45)]
