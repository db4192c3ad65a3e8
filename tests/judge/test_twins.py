import numpy as np

from streamer.evidence.features import PLAYED
from streamer.judge.onsets import describe_onsets

LINE = [60, 67, 64, 72, 71, 65, 62, 69, 57, 59, 74, 66]
OTHER = [76, 77, 87, 81, 85, 75, 88, 88, 79, 82, 80, 91]


def onsets_of(pitches):
    return describe_onsets(np.array([(k / 2, k / 2 + 0.4, 0, p, 80) for k, p in enumerate(pitches)], PLAYED), False)


def test_each_onset_of_a_repeated_line_has_its_twin_in_the_other_playing():
    onsets = onsets_of([*LINE, 48, 53, *LINE])
    assert onsets.twins[1:12].tolist() == list(range(15, 26))
    assert onsets.twins[15:].tolist() == list(range(1, 12))


def test_a_line_at_another_pitch_is_trusted_less_and_a_new_one_hardly():
    same, moved, new = (onsets_of([*LINE, *later]).twin_trust[18] for later in (LINE, np.add(LINE, 2), OTHER))
    assert same > 0.9 and 0.2 < moved < 0.4 and new < 0.1
