"""Two hands in their own rhythms: a merged-output HMM, with both hands on one bar grid.

E. Nakamura, K. Yoshii and S. Sagayama, "Rhythm transcription of polyphonic piano music based on merged-output HMM for
multiple voices" (2017). Equation and section numbers in this package are that paper's. Hand 0 is the upper staff's.
"""
