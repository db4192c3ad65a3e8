import io
import zipfile
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from streamer import InputError, Singer, transcribe
from streamer import model as model_files
from streamer.model import load_model
from support.tunes import MY_BONNIE, as_midi, play
from support.voice import ODE_TO_JOY, sing

ROOT = Path(__file__).parents[1]


def test_a_model_of_format_1_opens_whole():
    strokes = play(MY_BONNIE)
    path = ROOT / "tests/fixtures/model-v1.npz"
    assert load_model(path).networks and load_model(path).notation
    notes = transcribe(as_midi(strokes), model=path, metre="3/4", tempo=140).notes
    assert [note.quarter for note in notes] == [stroke[3] for stroke in strokes]


def test_the_optional_parts_of_format_1_open_whole():
    strokes, path = play(MY_BONNIE), ROOT / "tests/fixtures/model-v1-all-engines.npz"
    for engine in ("voices", "words"):
        notes = transcribe(as_midi(strokes), model=path, metre="3/4", tempo=140, engine=engine).notes
        assert [note.quarter - notes[0].quarter for note in notes] == [each[3] - strokes[0][3] for each in strokes]
    singer = Singer(16000, model=load_model(path))
    singer.feed(sing(ODE_TO_JOY))
    assert [note.pitch for note in singer.end()[-1].notes] == [pitch for pitch, _ in ODE_TO_JOY]


def test_saving_loses_nothing(tmp_path):
    load_model().save(tmp_path / "copy")
    copy = load_model(tmp_path / "copy")
    assert (copy.live, copy.final, copy.arrays.keys()) == (
        load_model().live,
        load_model().final,
        load_model().arrays.keys(),
    )
    assert all(np.array_equal(array, load_model().arrays[name]) for name, array in copy.arrays.items())


def test_the_bundled_models_are_small_and_each_has_its_own_networks_and_judge():
    assert sum(path.stat().st_size for path in (ROOT / "models").iterdir()) < 20_000_000
    default, cc0 = load_model("default").arrays, load_model("cc0").arrays
    for name in ("network/past.weight", "judge/hidden.weight"):
        assert not np.array_equal(default[name], cc0[name])


def test_a_model_of_format_2_opens_whole():
    strokes, model = play(MY_BONNIE), ROOT / "tests/fixtures/model-v2.npz"
    assert load_model(model).section("judge")
    assert [note.quarter for note in transcribe(as_midi(strokes), model=model).notes] == [each[3] for each in strokes]


def test_a_model_of_format_3_opens_whole_and_says_how_it_was_trained():
    strokes, path = play(MY_BONNIE), ROOT / "tests/fixtures/model-v3.npz"
    (run,) = (model := load_model(path)).training
    assert (run.steps["steps"], run.steps["judge_steps"], run.seed, run.data[0][0]) == (1600, 6000, 0, "piano/train")
    assert model.judge.network.sees_view
    assert [note.quarter for note in transcribe(as_midi(strokes), model=path).notes] == [each[3] for each in strokes]


def test_a_newer_format_says_so(tmp_path, monkeypatch):
    with monkeypatch.context() as future:
        future.setattr(model_files, "VERSION", 99)
        load_model("cc0").save(tmp_path / "new")
    with pytest.raises(InputError, match="format version 99"):
        load_model(tmp_path / "new")


def test_pickles_are_never_loaded(tmp_path):
    content = io.BytesIO()
    np.save(content, np.array([{}], object))
    with zipfile.ZipFile(tmp_path / "pickled", "w") as archive:
        archive.writestr("header.npy", content.getvalue())
    with pytest.raises(InputError, match="not a Streamer model"):
        load_model(tmp_path / "pickled")


@pytest.mark.parametrize(
    "name",
    ["timing/manners", "tables/pitch", "network/causal.layers.0.weight_hh_l0", "judge/moves", "judge/hidden.weight"],
)
def test_a_misshapen_array_is_refused(tmp_path, name):
    replace(load_model(), arrays={**load_model().arrays, name: np.zeros((3, 3))}).save(tmp_path / "odd")
    with pytest.raises(InputError, match="damaged"):
        load_model(tmp_path / "odd")


def test_missing_and_cut_files_are_named(tmp_path):
    (tmp_path / "cut").write_bytes((ROOT / "models/cc0.npz").read_bytes()[:5000])
    for name, cause in (("cut", "not a Streamer model"), ("absent", "No such file")):
        with pytest.raises(InputError, match=f"{name}: {cause}"):
            load_model(tmp_path / name)
