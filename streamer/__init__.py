"""Real-time transcription of performances played without a metronome."""
