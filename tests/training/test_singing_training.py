"""`streamer train-voice`"""

import numpy as np
import soundfile

from streamer import load_model
from streamer.cli import main
from streamer.singing.frames import CUES
from streamer.singing.network import OnsetNetwork
from support.parts import need_module
from support.voice import ODE_TO_JOY, onsets, sing


def test_the_streaming_network_is_the_one_that_is_trained():
    need_module("torch")
    import torch

    from streamer.training.singing import descent

    torch.manual_seed(0)
    trained = descent.TorchOnsetNetwork(16).half().float().eval()
    cues = np.random.default_rng(0).standard_normal((120, CUES), np.float32)
    streaming = OnsetNetwork({name: weights.astype(np.float32) for name, weights in trained.arrays().items()})
    answers = np.concatenate([streaming.feed(cues[:7]), streaming.feed(cues[7:])])
    with torch.no_grad():
        np.testing.assert_allclose(answers, torch.stack(trained(torch.from_numpy(cues)[None]), 2)[0], atol=1e-3)


def test_a_seed_gives_one_model_and_only_its_voice_changes(tmp_path, capsys):
    need_module("torch")
    soundfile.write(tmp_path / "ode.flac", sing(ODE_TO_JOY), 16000)
    rows = [f"{at}\t{at + 0.2}\t{pitch}\n" for at, (pitch, _) in zip(onsets(ODE_TO_JOY), ODE_TO_JOY, strict=True)]
    (tmp_path / "ode.notes.tsv").write_text("onset\toffset\tpitch\n" + "".join(rows))
    command = ["train-voice", str(tmp_path), "--model", "cc0", "--steps", "2", "--out"]
    assert [main([*command, str(tmp_path / name)]) for name in "ab"] == [0, 0]
    assert (tmp_path / "a").read_bytes() == (tmp_path / "b").read_bytes()
    old, new = load_model("cc0").arrays, load_model(tmp_path / "a").arrays
    assert {name for name in new if old[name].tobytes() != new[name].tobytes()} == {
        "singing/first",
        "singing/layers",
        "singing/answers",
    }

    (tmp_path / "ode.notes.tsv").write_text("onset\tpitch\n1\t60\n")
    assert main([*command, str(tmp_path / "c")]) == 2
    assert "ode.notes.tsv: the table needs numbers in the columns onset, offset and pitch" in capsys.readouterr().err
