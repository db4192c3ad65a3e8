"""Names for the kinds of array. Each record array has the dtype that its comment names."""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Array: TypeAlias = NDArray[Any]  # of plain numbers
PlayedNotes: TypeAlias = NDArray[np.void]  # evidence.features.PLAYED
LabelledNotes: TypeAlias = NDArray[np.void]  # training.piece.LABELLED
NotationRows: TypeAlias = NDArray[np.void]  # notation.phrase.ROW
States: TypeAlias = NDArray[np.void]  # decoder.graph.STATE
Arcs: TypeAlias = NDArray[np.void]  # decoder.graph.ARC
Hypotheses: TypeAlias = NDArray[np.void]  # decoder.forward.HYPOTHESIS
EvidenceRows: TypeAlias = NDArray[np.void]  # decoder.forward.EVIDENCE
Manners: TypeAlias = NDArray[np.void]  # decoder.timing.MANNER
StepCounts: TypeAlias = NDArray[np.void]  # decoder.rhythm.COUNT
Places: TypeAlias = NDArray[np.void]  # engines.placing.PLACE
OnsetRows: TypeAlias = NDArray[np.void]  # judge.onsets.ONSET
BarredNotes: TypeAlias = NDArray[np.void]  # judge.barring.BARRED
HandClues: TypeAlias = NDArray[np.void]  # engines.voices.forward.CLUE
HandChoices: TypeAlias = NDArray[np.void]  # engines.voices.forward.CHOICE
