"""What is written beside the notes: chord symbols, expression and tempo marks."""
