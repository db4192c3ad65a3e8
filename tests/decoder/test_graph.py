import numpy as np
import pytest

from streamer.decoder.rhythm import Rhythm
from streamer.metre import parse_metre
from streamer.model import load_model

METRES = ["2/4", "3/8", "2/2", "12/8", "5/4", "7/8", "1/4", "6/4", "3/16", "24/16", "4/1"]


@pytest.mark.parametrize("name", METRES)
def test_any_metre_has_proper_distributions(name):
    rhythm, metre = Rhythm(load_model("cc0").arrays["rhythm/counts"]), parse_metre(name)
    assert rhythm.initial(metre).sum() == pytest.approx(1)
    assert rhythm.transitions(metre).sum(axis=1) == pytest.approx(1)
    assert rhythm.transitions(metre).min() > 0


@pytest.mark.parametrize("name", [None, *METRES])
def test_every_arc_leads_where_its_length_says(name):
    _, states, arcs = load_model("cc0").graph(*[(parse_metre(name),)] if name else [])
    source, target = states[arcs["source"]], states[arcs["target"]]
    assert ((source["position"] + arcs["ticks"] - target["position"]) % source["bar"] == 0).all()
    assert (arcs["changes_metre"] == (source["metre"] != target["metre"])).all()
    assert (target["position"][arcs["changes_metre"]] == 0).all()
    assert (np.diff(arcs["log_beats"])[np.diff(arcs["source"]) == 0] >= 0).all()
    assert (states["end_arc"] > states["first_arc"]).all()
