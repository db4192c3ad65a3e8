from fractions import Fraction

from streamer import Transcriber
from streamer.events import SungNote, SungPhrase


def test_a_sung_phrase_is_written_in_the_rhythms_of_the_exercise():
    voice = {"pitch": 60, "sung_pitch": 60.1, "velocity": 70, "metre": "2/4", "tempo": -0.5, "confidence": 1.0}
    onsets = [0.6 * (2 * bar + beat) for bar in range(4) for beat in (0, 1.4)]
    as_even = [
        SungNote(onset=at, offset=at + 0.3, tick=48 * n, position=48 * (n % 2), **voice) for n, at in enumerate(onsets)
    ]
    final = Transcriber(engine="words", rhythms=["3/2 1/2"]).feed(SungPhrase(as_even))[-1]
    assert [note.bar_position for note in final.notes] == [0, Fraction(3, 2)] * 4
    assert final.melody.duration_ratios[:2] == [Fraction(1, 3), 3]
