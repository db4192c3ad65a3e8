"""What a recording holds, a voice or a piano, and the events that it gives."""
