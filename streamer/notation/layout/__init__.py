"""From written notes and marks to a sheet of bars."""
