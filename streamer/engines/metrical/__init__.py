"""The default engine: one stream of notes, by Raphael's model."""
