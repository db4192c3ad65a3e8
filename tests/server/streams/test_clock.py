import pytest

from streamer.server.streams.clock import StreamClock, TimeSource


@pytest.fixture
def clock():
    return StreamClock()


def test_untimed_messages_count_from_the_first(clock):
    assert [clock.untimed(wall) for wall in (900, 900.5, 902)] == [0, 0.5, 2]


def test_one_source_keeps_its_times_at_any_speed(clock):
    source, times = TimeSource(), [-3, 12.345, 13, 5000]
    assert [clock.timed(source, time, wall=900) for time in times] == times


def test_untimed_messages_carry_on_from_timed_ones(clock):
    clock.timed(TimeSource(), 50, wall=900)
    assert clock.untimed(900.5) == 50.5


@pytest.mark.parametrize("start", [0, 400, 1.7e9])
def test_a_second_player_with_another_clock_joins_now(clock, start):
    first, second = TimeSource(), TimeSource()
    clock.timed(first, 50, wall=900)
    assert clock.timed(second, start, wall=901) == 51
    assert clock.timed(first, 51.25, wall=901.25) == 51.25
    assert clock.timed(second, start + 0.5, wall=901.5) == 51.5


def test_a_client_that_reconnects_keeps_its_times(clock):
    before = TimeSource()
    clock.timed(before, 50, wall=900)
    clock.pause(before)
    assert clock.timed(TimeSource(), 400, wall=900) == 400


def test_a_restarted_clock_keeps_its_intervals(clock):
    source = TimeSource()
    clock.timed(source, 50, wall=900)
    assert [clock.timed(source, time, wall=902) for time in (0, 0.5)] == [52, 52.5]


def test_silence_is_counted_from_the_last_arrival(clock):
    source = TimeSource()
    clock.timed(source, 0, wall=900)
    clock.timed(source, 60, wall=901)
    assert clock.wall_time(62) == 903


def test_only_input_that_outruns_the_wall_is_hurried(clock):
    source = TimeSource()
    for k in range(100):
        clock.timed(source, k / 10, wall=900 + k / 10 + 0.2 * (k % 7 == 0))
        assert not clock.hurried
    for k in range(100, 110):
        clock.timed(source, k / 10, wall=910)
    assert clock.hurried
    clock.timed(source, 13, wall=912.1)
    assert not clock.hurried


def test_blocks_of_sound_do_not_jolt_the_times_of_keys(clock):
    microphone = TimeSource()
    clock.heard(microphone, 0.1, wall=900)
    first = clock.untimed(900.05)
    clock.heard(microphone, 0.2, wall=900.18)
    assert clock.untimed(900.55) - first == pytest.approx(0.5)


def test_a_reopened_take_carries_on_after_its_silence(clock):
    clock.resume(50, silence=10, wall=900)
    assert clock.timed(TimeSource(), 0, wall=901) == 61


def test_a_clock_that_leaps_back_and_forth_cannot_run_the_stream_out_of_time(clock):
    source = TimeSource()
    assert max(clock.timed(source, (-1) ** k * 1e10, wall=900) for k in range(1000)) < 1e11
