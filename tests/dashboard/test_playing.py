"""Getting notes into the page: keys, touch, Web MIDI and files."""

import re

import soundfile

from support.daemon import eventually
from support.dashboard import expect
from support.performances import TUNE, perform, write_midi

# No MIDI system is needed: this stands in for the browser's, with one keyboard.
WEB_MIDI = """
window.port = { id: "1", name: "<b>Keys</b>", state: "connected" };
window.access = { inputs: new Map([["1", port]]) };
navigator.requestMIDIAccess = async () => access;
"""
DROP = """([name, text]) => {
  const dataTransfer = new DataTransfer();
  dataTransfer.items.add(new File([text], name));
  document.body.dispatchEvent(new DragEvent("drop", { dataTransfer, bubbles: true, cancelable: true }));
}"""


def test_keys_and_touch_sound_and_are_written_first_provisionally(dashboard, page):
    dashboard.open()
    expect(page.get_by_text("Play something")).to_be_visible()
    for key in "awx":
        page.keyboard.press(key, delay=80)
    page.locator("#piano [data-pitch='64']").tap()
    page.keyboard.down("d")  # held, which keeps the phrase open
    page.keyboard.down("d")  # and repeating
    dashboard.await_note(3)
    expect(page.locator("#n3")).to_have_css("color", "rgb(31, 95, 191)")
    expect(page.locator(".provisional-rule")).to_have_count(1)
    expect(page.locator("#beat-light .lit")).to_have_count(1)
    dashboard.button("End phrase").click()
    expect(page.locator("#score .provisional, .provisional-rule, .lit")).to_have_count(0)
    assert dashboard.notes("pitch") == [sound["pitch"] for sound in dashboard.heard()] == [60, 61, 64, 76]


def test_a_growing_score_keeps_its_earlier_lines_and_loses_no_note(dashboard, page):
    def engraved():
        ids = page.locator("#score .note").evaluate_all("notes => notes.map(note => note.id)")
        return sorted(int(name[1:]) for name in ids if "-" not in name)

    page.set_viewport_size({"width": 620, "height": 900})
    dashboard.open()
    events, most_images = perform(TUNE * 4), 0
    with dashboard.daemon.connect(dashboard.stream) as player:
        for count in range(16, 4 * len(TUNE) + 1, 16):
            player.play(events[max(0, 2 * count - 33) : 2 * count - 1])  # the last key stays down
            dashboard.await_note(count - 1)
            eventually(lambda count=count: engraved() == list(range(count)))
            most_images = max(most_images, page.locator("#score > svg").count())
        player.send(type="end")
    assert most_images > 1
    expect(page.locator("#score .provisional")).to_have_count(0)
    assert engraved() == list(range(4 * len(TUNE)))


def test_web_midi_keeps_its_timestamps_and_survives_unplugging(dashboard, page):
    page.add_init_script(WEB_MIDI)
    dashboard.open()
    dashboard.button("Use Web MIDI").click()
    expect(page.locator("#browser-inputs")).to_have_text("Web MIDI: <b>Keys</b>")
    events = perform()[:-1]  # the last key stays down
    messages = [(0, [0xF8])] + [(event.time, list(event.data)) for event in events]
    page.evaluate("all => all.forEach(([t, data]) => port.onmidimessage({ data, timeStamp: 1000 * t }))", messages)
    dashboard.await_note(len(TUNE) - 1)
    assert [round(onset, 3) for onset in dashboard.notes("onset")] == [event.time for event in events[::2]]
    with dashboard.daemon.connect(dashboard.stream) as listener:
        page.evaluate("port.state = 'disconnected'; access.onstatechange({ port })")
        assert listener.next("release")["id"] == len(TUNE) - 1
    expect(page.locator("#browser-inputs")).to_contain_text("plug in a keyboard")


def test_a_refusal_of_web_midi_is_explained(dashboard, page):
    page.add_init_script("navigator.requestMIDIAccess = () => Promise.reject(new Error('Permission denied'))")
    dashboard.open()
    dashboard.button("Use Web MIDI").click()
    expect(page.locator("#browser-inputs")).to_have_text("No Web MIDI: Permission denied")


def test_files_open_in_streams_of_their_own(dashboard, page, tmp_path):
    dashboard.open(perform()[:8], key="Eb")
    soundfile.write(tmp_path / "hush.wav", [0.0] * 8000, 8000)
    page.locator("#file").set_input_files(tmp_path / "hush.wav")
    expect(dashboard.problem).to_contain_text("hush.wav")
    page.evaluate(DROP, ["<img src=x>.mid", "not music"])
    expect(dashboard.problem).to_contain_text("<img src=x>.mid: ")
    expect(dashboard.problem.locator("*")).to_have_count(0)

    with page.expect_file_chooser() as chooser:
        dashboard.button("Open file").click()
    chooser.value.set_files(write_midi(tmp_path / "Frère Jacques.mid", perform()))
    expect(page).to_have_url(re.compile("stream=Frere-Jacques#"))
    dashboard.await_note(len(TUNE) - 1)
    expect(page.locator("#key")).to_have_text("E♭ major")

    # The padding makes it too large for one message.
    page.evaluate(DROP, ["Frère Jacques.txt", "0\n0.5\n" + (" " * 999 + "\n") * 1100 + "1\n1.5\n"])
    expect(page).to_have_url(re.compile("stream=Frere-Jacques-2#"))
    dashboard.await_note(3)
    assert len(dashboard.notes()) == 4


def test_playback_is_in_strict_time_from_the_chosen_note(dashboard, page):
    dashboard.open_barred(perform(), "4/4", 2)
    dashboard.click_note(len(TUNE) - 3)
    dashboard.set_audio_clock(0)
    dashboard.button("Play").click()
    page.wait_for_function("() => heard.length")
    dashboard.set_audio_clock(0.16)
    expect(page.locator(".sounding").first).to_be_attached()
    dashboard.set_audio_clock(dashboard.heard()[1]["at"])
    heard = eventually(lambda: len(dashboard.heard()) == 3 and dashboard.heard())
    dashboard.button("Stop").click()
    expect(page.locator(".sounding")).to_have_count(0)
    assert [sound["pitch"] for sound in heard] == [pitch for pitch, _ in TUNE[-3:]]
    first, second, third = (sound["at"] for sound in heard)
    assert abs((third - second) - (second - first)) < 1e-6  # as played, the two steps differ


def test_metre_key_and_a_tapped_tempo_are_set_before_playing_for_all_who_watch(dashboard):
    dashboard.open()
    page = dashboard.page
    dashboard.button("Set before playing").click()
    page.get_by_role("dialog").get_by_label("Time signature").select_option("3/4")
    page.get_by_label("Key signature").select_option("F")
    page.get_by_label("No triplets").check()
    # The taps carry their own times, so that a slow machine does not change the tempo.
    dashboard.button("Tap the beat").evaluate(
        "tap => [0, 500, 1000].forEach(timeStamp => tap.onpointerdown({timeStamp}))"
    )
    dashboard.button("Apply").click()
    expect(page.locator("#set-button")).to_have_text("Set to 3/4, 120 a minute, F major, plain rhythm")
    dashboard.open(perform())
    expect(page.locator("#set-button")).to_have_text("Set to 3/4, 120 a minute, F major, plain rhythm")
    assert {(note["metre"], note["key"]) for note in dashboard.notes()} == {("3/4", "F")}
