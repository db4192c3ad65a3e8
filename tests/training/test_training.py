import gzip
import json
from pathlib import Path

import numpy as np
import pytest

from streamer import InputError, export, transcribe
from streamer.cli import main
from streamer.decoder.timing import MANNER
from streamer.evidence.features import find_clusters
from streamer.evidence.network import CausalNetwork
from streamer.evidence.sketch import Sketcher
from streamer.judge.chain import gap_bins
from streamer.model import load_model, model_path
from streamer.notation.infer.context import context_features, read_context
from streamer.training.calibration import fit_calibration
from streamer.training.corpus.files import corpus_files, digest, read_pieces
from streamer.training.corpus.piece import played
from streamer.training.counted.counts import count_steps, perplexity
from streamer.training.counted.timing import fit_manners
from streamer.training.networks.batches import describe
from streamer.training.simulate.excerpts import Excerpt, Excerpts
from streamer.training.simulate.simplify import simplified
from streamer.training.simulate.written_excerpts import WrittenExcerpts
from support import tunes
from support.parts import need_module
from support.performances import midi_file, track, write_midi

HEADER = "onset offset pitch velocity quarter duration bar_position metre staff"


def write_table(path, tune, seed=0):
    bar = {"3/4": 3, "6/8": 3, "4/4": 4, "2/4": 2}[tune.metre]
    lengths = {(quarter, pitch): length for quarter, length, pitch, _ in tune.notes()}
    rows = [
        (on, off, p, 80, q, lengths[q, p], q % bar, tune.metre, staff)
        for on, off, p, q, staff in tunes.play(tune, seed)
    ]
    path.write_bytes(gzip.compress("\n".join("\t".join(map(str, row)) for row in [HEADER.split(), *rows]).encode()))
    return path


@pytest.fixture(scope="module")
def corpus(tmp_path_factory):
    folder = tmp_path_factory.mktemp("corpus")
    for k, tune in enumerate([tunes.MY_BONNIE, tunes.BATTLE_HYMN, tunes.IRISH_WASHERWOMAN]):
        write_table(folder / f"{k}.notes.tsv.gz", tune)
    return folder


@pytest.fixture(scope="module")
def pieces(corpus):
    return [piece for file in corpus_files([corpus]) for piece in read_pieces(file)]


def test_a_trained_model_is_reproducible_and_reads_another_performance(corpus, tmp_path, capsys):
    for name in "ab":
        assert main(["train", str(corpus), "--out", str(tmp_path / name)]) == 0
    assert "perplexity" in capsys.readouterr().err
    assert (tmp_path / "a").read_bytes() == (tmp_path / "b").read_bytes()
    strokes = tunes.play(tunes.MY_BONNIE, seed=5)
    for engine in ("metrical", "voices"):
        notes = transcribe(tunes.as_midi(strokes), model=tmp_path / "a", engine=engine).notes
        assert [(note.quarter, note.metre) for note in notes] == [(stroke[3], "3/4") for stroke in strokes]


def test_musicxml_gives_the_score_that_was_written(tmp_path):
    need_module("music21")
    score = transcribe(tunes.as_midi(tunes.play(tunes.MY_BONNIE)), metre="3/4", tempo=140)
    (tmp_path / "waltz.musicxml").write_bytes(export(score, "musicxml"))
    (piece,) = read_pieces(tmp_path / "waltz.musicxml")
    expected = sorted((note.quarter - 2, note.bar_position, note.pitch, 3) for note in score.notes)
    piece.notes["quarter"] -= piece.notes["quarter"][0]
    assert sorted(piece.notes[["quarter", "bar_position", "pitch", "numerator"]].tolist()) == expected


def test_a_quantised_midi_file_is_a_score(tmp_path):
    six_eight = (0, [0xFF, 0x58, 4, 6, 3, 24, 8])
    path = tmp_path / "jig.mid"
    path.write_bytes(midi_file(track(six_eight, *[(0, [0x90, 60, 80]), (240, [0x80, 60, 0])] * 8), division=480))
    (piece,) = read_pieces(path)
    assert piece.notes[["bar_position", "duration", "numerator"]].tolist() == [(k % 6 / 2, 0.5, 6) for k in range(8)]


def test_a_performance_without_its_score_is_refused(tmp_path):
    with pytest.raises(InputError, match="not on a grid"):
        read_pieces(write_midi(tmp_path / "take.mid", tunes.as_midi(tunes.play(tunes.MY_BONNIE))))


def test_positions_are_read_off_beats_and_the_pedal_off_the_midi_file(tmp_path):
    (tmp_path / "a.notes.tsv").write_text(
        "onset\toffset\tpitch\tvelocity\n0\t0.2\t60\t80\n0.76\t0.9\t62\t80\n1.5\t1.7\t64\t80\n"
    )
    (tmp_path / "a.beats.tsv").write_text(
        "time\tdownbeat\n" + "".join(f"{k / 2}\t{int(k % 3 == 0)}\n" for k in range(7))
    )
    (tmp_path / "a.mid").write_bytes(midi_file(track((100, [0xB0, 64, 127]), (500, [0xB0, 64, 0]))))
    (piece,) = [piece for file in corpus_files([tmp_path]) for piece in read_pieces(file)]
    assert piece.notes[["bar_position", "numerator", "sustain"]].tolist() == [(0, 3, 0.6), (1.5, 3, 0.9), (0, 3, 1.7)]


@pytest.mark.parametrize(
    ("name", "content", "cause"),
    [
        ("a.tsv", b"", "no rows"),
        ("a.tsv", b"pitch\n60\n", "no column"),
        ("a.tsv", b"pitch\tquarter\n60\n", "row 2"),
        ("a.tsv", b"pitch\tquarter\tduration\tbar_position\tmetre\n60\tx\t1\t0\t4/4\n", "not readable"),
        ("a.tsv.gz", b"plain", "gzip"),
        ("a.musicxml", b"<score", "MusicXML"),
        ("a.pdf", b"", "not a MusicXML file"),
    ],
)
def test_bad_training_data_gets_one_line(tmp_path, capsys, name, content, cause):
    (tmp_path / name).write_bytes(content)
    assert main(["train", str(tmp_path / name), "--out", str(tmp_path / "model")]) == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert name in line
    assert cause in line


def test_counts_predict_their_own_pieces_better_than_others(pieces):
    assert 1 < perplexity(count_steps(pieces[:1]), pieces[:1]) < perplexity(count_steps(pieces[1:]), pieces[:1])


def test_em_recovers_the_timing_that_made_the_data():
    rng, runs = np.random.default_rng(0), []
    for _ in range(30):
        beats = rng.choice([0.5, 1, 2], 400)
        tempo = np.log(0.5) + np.cumsum(rng.normal(0, 0.03 * np.sqrt(0.5 * beats)))
        held = rng.random(400) < 0.1
        runs.append(
            (beats * np.exp(tempo + np.where(held, rng.normal(0.5, 0.2, 400), rng.normal(0, 0.04, 400))), beats)
        )
    guess = np.array([(0.7, 0, 0, 0.1**2, 0.05**2, 0), (0.3, 0.4, 0, 0.3**2, 0.03**2, 0)], MANNER)
    steady, held = fit_manners(runs, rng, guess)
    assert (steady["share"], held["bias"]) == pytest.approx((0.9, 0.5), abs=0.03)
    assert np.sqrt([steady["noise"], steady["wander"], held["noise"]]) == pytest.approx([0.04, 0.03, 0.2], rel=0.2)


def test_calibration_recovers_a_known_law():
    rng = np.random.default_rng(0)
    odds = rng.uniform(-2, 2, (20000, 2))
    right = rng.random(20000) < 1 / (1 + np.exp(-odds @ [0.5, 1.0] + 0.7))
    assert fit_calibration(np.column_stack([1 / (1 + np.exp(-odds)), right])) == pytest.approx((0.5, 1, -0.7), abs=0.06)


def test_the_networks_give_the_same_answers_in_numpy_as_in_torch(pieces):
    torch = need_module("torch")
    from streamer.training.networks.evidence_layers import TorchNetworks

    weights, trained = load_model().section("network"), TorchNetworks().eval()
    trained.load_state_dict({name: torch.from_numpy(weights[name].astype("f4")) for name in trained.state_dict()})
    notes = np.concatenate([pieces[0].notes] * 3)
    for name in ("onset", "offset", "sustain"):
        notes[name] += np.repeat([0, 22, 44], len(pieces[0].notes))
    with torch.no_grad():
        live, final, view = trained(describe(notes, Sketcher(load_model().arrays)))
    heard, listener = played(notes), CausalNetwork(load_model().networks)
    assert load_model().networks.two_sided(heard)[0] == pytest.approx(final.numpy(), abs=0.02)
    firsts = find_clusters(heard["onset"]).bounds[:-1]
    assert load_model().networks.view(heard)[firsts] == pytest.approx(view.numpy(), abs=0.02)
    for n in range(len(heard)):
        so_far = heard[max(0, n - 191) : n + 1].copy()
        for name in ("offset", "sustain"):
            so_far[name][so_far[name] > heard["onset"][n]] = np.inf
        assert listener.hear(so_far)[0] == pytest.approx(live[n].numpy(), abs=0.02)


def test_an_interrupted_run_resumes_to_the_same_weights(pieces, tmp_path, monkeypatch):
    need_module("torch")
    from streamer.training.networks import batches, descent
    from streamer.training.networks.fit_rhythm import fit_rhythm

    monkeypatch.setattr(batches, "BATCH_CLUSTERS", 64)
    monkeypatch.setattr(batches, "ROW_LENGTHS", (32,))
    monkeypatch.setattr(descent, "CHECKPOINT_STEPS", 2)

    def fit(seed, checkpoint):
        return fit_rhythm(pieces, load_model(), ("network", "judge"), descent.Run(4, seed, tmp_path / checkpoint))

    whole = fit(0, "whole")
    assert not any(np.array_equal(whole[n], load_model().arrays[n]) for n in ("network/past.weight", "judge/moves"))
    step, calls = descent.muon_step, iter([1, 1, 0])
    with monkeypatch.context() as broken, pytest.raises(ZeroDivisionError):
        broken.setattr(descent, "muon_step", lambda *args: 1 / next(calls) and step(*args))
        fit(0, "parts")
    resumed = fit(0, "parts")
    assert all(np.array_equal(whole[name], resumed[name]) for name in whole)
    with pytest.raises(InputError, match="another seed"):
        fit(1, "parts")


def test_the_judge_gives_the_same_scores_in_numpy_as_in_torch(pieces, monkeypatch):
    monkeypatch.setattr("streamer.judge.judge.SPREAD_COST", 0)  # which is no part of the network
    torch = need_module("torch")
    from streamer.judge.context import context_describer
    from streamer.judge.judge import Question
    from streamer.judge.onsets import describe_onsets
    from streamer.judge.pulses import SteadyTempo
    from streamer.training.networks.judge_examples import joined_examples, make_example
    from streamer.training.networks.judge_layers import TorchJudge

    model, notes = load_model(Path(__file__).parents[1] / "fixtures/model-v3.npz"), pieces[0].notes
    weights, trained = model.section("judge"), TorchJudge().eval()
    trained.load_state_dict({name: torch.from_numpy(weights[name].astype("f4")) for name in trained.state_dict()})
    onsets, view = describe_onsets(played(notes), False), model.networks.view(played(notes))
    chain, firsts = (
        model.judge.score(Question(played(notes), False, view)).chains[0],
        np.diff(onsets.of_note, prepend=-1),
    )
    context = context_describer(onsets, [SteadyTempo(model.arrays)(onsets.rows["time"])])(chain.pulse)
    example = make_example(Excerpt(notes, "amateur"), SteadyTempo(model.arrays), np.random.default_rng(0))
    alone = {"families": np.array([chain.pulse.family]), "credit": np.array([2]), "log_weights": np.zeros(1)}
    with torch.no_grad():
        example = example._replace(context=context.features, gap_bins=gap_bins(context.gaps), **alone)
        scores = trained(joined_examples([example], np.arange(len(chain.gaps))), torch.from_numpy(view[firsts > 0]))
    for name in ("slots", "timed", "untimed", "prior"):
        assert getattr(chain, name) == pytest.approx(getattr(scores, name).numpy(), abs=0.02)


def test_training_the_judge_from_a_model_keeps_the_rest_of_it(corpus, tmp_path, monkeypatch):
    need_module("torch")
    monkeypatch.setattr("streamer.training.networks.batches.BATCH_CLUSTERS", 256)
    assert main(["train", str(corpus), "--from", "cc0", "--judge-steps", "3", "--out", str(tmp_path / "new")]) == 0
    old, new = load_model("cc0").arrays, load_model(tmp_path / "new").arrays
    assert {name.partition("/")[0] for name in old if not np.array_equal(old[name], new.get(name))} == {"judge"}
    record = load_model(tmp_path / "new").training[-1]
    assert (record.base, record.steps["judge_steps"], record.seed) == (digest(model_path("cc0")), 3, 0)
    assert [found for _, found in record.data] == [digest(corpus)] != [digest(corpus / "0.notes.tsv.gz")]


def test_the_scores_of_held_out_performances_are_left_out_of_training(corpus, tmp_path, capsys):
    write_table(tmp_path / "take.notes.tsv.gz", tunes.MY_BONNIE)
    (tmp_path / "index.tsv").write_text("id\tscore\ntake\tsongs:0\n")
    assert main(["train", str(corpus), "--held-out", str(tmp_path), "--out", str(tmp_path / "model")]) == 0
    assert "data: 2 pieces" in capsys.readouterr().err


def test_training_the_notation_network_from_a_model_keeps_the_rest_of_it(corpus, tmp_path, monkeypatch):
    need_module("torch")
    monkeypatch.setattr("streamer.training.networks.fit_context.BATCH_NOTES", 100)
    assert main(["train", str(corpus), "--from", "cc0", "--notation-steps", "3", "--out", str(tmp_path / "new")]) == 0
    old, new = load_model("cc0").arrays, load_model(tmp_path / "new").arrays
    changed = [name for name in new if not np.array_equal(old.get(name), new[name])]
    assert changed and all(name.startswith(("notation/context", "notation/duration")) for name in changed)
    notes = transcribe(tunes.as_midi(strokes := tunes.play(tunes.MY_BONNIE)), model=tmp_path / "new").notes
    assert np.mean([note.staff == stroke[4] for note, stroke in zip(notes, strokes, strict=True)]) > 0.9


def test_the_notation_network_runs_as_it_was_trained(pieces):
    torch, fit = need_module("torch"), need_module("streamer.training.networks.fit_context")
    tables, network = load_model().notation, fit.TorchNotation().eval()
    network.load_state_dict({name: torch.from_numpy(each) for name, each in fit.as_weights(tables).items()})
    rows, _ = WrittenExcerpts(pieces).draw(np.random.default_rng(0))
    with torch.no_grad():
        state = network.context.notes(network.context.notes_in(torch.from_numpy(context_features(rows))).relu(), 1)
        assert read_context(rows, tables).lower == pytest.approx(
            network.context.staff_out(state)[:, 0].numpy(), abs=0.05
        )


def test_a_simplified_performance_keeps_its_labels_at_an_amateur_s_tempo(pieces):
    hurried, tempi = pieces[1].notes.copy(), []
    for name in ("onset", "offset", "sustain"):
        hurried[name] /= 2.5
    for seed in range(20):
        notes = simplified(hurried, np.random.default_rng(seed))
        assert set(notes[["quarter", "pitch"]].tolist()) <= set(hurried[["quarter", "pitch"]].tolist())
        assert (notes["offset"] > notes["onset"]).all()
        tempi.append(60 * np.ptp(notes["quarter"]) / np.ptp(notes["onset"]))
    assert 90 < np.median(tempi) < 140


def test_scores_are_played_in_every_arrangement_with_their_labels_intact(pieces):
    scores = Excerpts([type(piece)(piece.work, piece.notes, performed=False) for piece in pieces])
    rng = np.random.default_rng(0)
    for notes in (scores.draw(100, rng).notes for _ in range(100)):
        placed = notes[~np.isnan(notes["quarter"])]
        bar = 4 * placed["numerator"] / placed["denominator"]
        assert ((placed["quarter"] - placed["bar_position"] + 1e-6) % bar < 1e-5).all()
        assert (np.diff(notes["onset"]) >= 0).all()
        assert (notes["sustain"] >= notes["offset"]).all()


def test_evaluate_reports_against_a_table_or_a_transcription(tmp_path, capsys):
    table = write_table(tmp_path / "a.notes.tsv.gz", tunes.MY_BONNIE)
    strokes = tunes.play(tunes.MY_BONNIE)
    notes = [{"onset": on, "pitch": p, "quarter": str(2 * q + (q > 20))} for on, _, p, q, _ in strokes]
    beats = [{"time": on, "downbeat": q % 3 == 0} for q, on in {s[3]: s[0] for s in strokes if s[3] % 1 == 0}.items()]
    (tmp_path / "found.json").write_text(json.dumps({"notes": notes, "beats": beats}))
    assert main(["evaluate", str(tmp_path / "found.json"), str(table)]) == 0
    assert json.loads(capsys.readouterr().out)["correction_cost"] == 2  # one rescaling and one shift
    assert main(["evaluate", str(tmp_path / "found.json"), str(tmp_path / "found.json")]) == 0
    assert json.loads(capsys.readouterr().out) == {
        "beat_f": 100,
        "downbeat_f": 100,
        "correction_cost": 0,
        "correction_rate": 0,
    }
    (tmp_path / "empty.json").write_text("{}")
    assert main(["evaluate", str(tmp_path / "empty.json"), str(table)]) == 2
    assert "empty.json" in capsys.readouterr().err
