"""A false start is offered where the player broke off, and not where the music repeats itself."""

import pytest
from msgspec import UNSET
from msgspec.structs import replace
from written import note

from streamer.notation.infer.retakes import find_retakes
from streamer.score import Retake
from support.tunes import BATTLE_HYMN, HAPPY_BIRTHDAY, MY_BONNIE, TWINKLE, delayed, play

SEEDS = range(20)


def heard(strokes, sung=False):
    timed = (note(pitch, 0, onset=on, offset=off, sustain=off) for on, off, pitch, *_ in sorted(strokes))
    return [replace(each, id=k, sung_pitch=each.pitch if sung else UNSET) for k, each in enumerate(timed)]


def restarted(tune, seed, broken_at, again_at, drift=0):
    first = [stroke for stroke in play(tune, seed) if stroke[3] < broken_at]
    first = [(on, min(off, first[-1][0] + 0.4), *rest) for on, off, *rest in first]
    second = [
        (on, off, pitch + drift, *rest) for on, off, pitch, *rest in play(tune, seed + 100) if rest[0] >= again_at
    ]
    retake = Retake(sum(stroke[3] < again_at for stroke in first), len(first) - 1)
    return first + delayed(second, first[-1][0] + 1.6 - second[0][0]), retake


@pytest.mark.parametrize("tune, broken_at, again_at", [(TWINKLE, 5, 0), (TWINKLE, 13, 8), (MY_BONNIE, 20, 12)])
def test_a_restart_is_found_with_its_bounds(tune, broken_at, again_at):
    takes = (restarted(tune, seed, broken_at, again_at) for seed in SEEDS)
    assert sum(find_retakes(heard(strokes)) == [retake] for strokes, retake in takes) >= 18


def test_a_singer_may_start_again_higher():
    strokes, retake = restarted(TWINKLE, 0, 5, 0, drift=1)
    assert find_retakes(heard(strokes, sung=True)) == [retake]
    assert find_retakes(heard(strokes)) == []


@pytest.mark.parametrize("tune", [TWINKLE, HAPPY_BIRTHDAY, MY_BONNIE, BATTLE_HYMN])
def test_a_tune_s_own_repeats_are_not_offered(tune):
    assert not any(find_retakes(heard(play(tune, seed))) for seed in SEEDS)


@pytest.mark.parametrize("ends", [(24,), (8, 16, 24, 32, 40)])
def test_nor_is_twinkle_s_repeated_line_when_the_player_waits_at_the_ends_of_lines(ends):
    def halting(seed):
        strokes = play(TWINKLE, seed)
        for end in ends:
            strokes = [
                (on + 0.8 * (rest[1] >= end), off + 0.8 * (rest[1] >= end - 2), *rest) for on, off, *rest in strokes
            ]
        return strokes

    assert sum(bool(find_retakes(heard(halting(seed)))) for seed in SEEDS) <= 1


def test_taps_have_no_retakes():
    assert find_retakes(heard([(k / 2 + 2 * (k > 5), k / 2 + 0.1 + 2 * (k > 5), 38) for k in range(16)])) == []
