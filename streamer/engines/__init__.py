"""The rhythm engines, which place notes in the bar, and what they share."""
