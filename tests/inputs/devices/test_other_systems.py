"""What CoreMIDI, Windows and ALSA do differently, on a stand-in for python-rtmidi."""

from types import SimpleNamespace

import pytest

from streamer.inputs.devices import midi_systems, port_host

CORE, WINDOWS = range(2)


class DriverError(Exception):
    pass


@pytest.fixture
def survey(monkeypatch):
    """Gives the state after two polls, and the indices of the ports that were opened."""

    def run(api, names, busy=False):
        def open_port(index, _):
            if busy:
                raise DriverError
            opened.append(index)

        def midi_in(*_, **__):
            idle = dict.fromkeys(("ignore_types", "set_callback", "delete"), lambda *_: None)
            return SimpleNamespace(get_ports=names.copy, open_port=open_port, open_virtual_port=names.append, **idle)

        driver = SimpleNamespace(MidiIn=midi_in, RtMidiError=DriverError, get_api_display_name=str)
        driver.API_MACOSX_CORE, driver.API_WINDOWS_MM = CORE, WINDOWS
        monkeypatch.setattr(midi_systems, "rtmidi", driver)
        opened, systems = [], [midi_systems.MidiSystem(api, port_host._Input, "all")]
        port_host._survey(systems, "all")
        return port_host._survey(systems, "all"), opened

    return run


def test_two_like_keyboards_are_both_opened_and_our_own_port_is_not(survey):
    inputs, opened = survey(CORE, ["Keystation", "Keystation"])
    assert (inputs.summary, opened) == ("Listening to Keystation, Keystation #2.", [0, 1])


def test_a_busy_port_is_named(survey):
    assert survey(WINDOWS, ["Piano 0"], busy=True)[0].summary == "Another program holds Piano 0; close it."


def test_midi_through_is_no_keyboard(survey):
    inputs, _ = survey(WINDOWS, ["Midi Through:Midi Through Port-0 14:0"])
    assert inputs.summary == "No MIDI device is connected."
