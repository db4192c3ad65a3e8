"""Notes from the sound of a piano, by the Transkun model of Yan and Duan (2024). docs/piano.md explains it."""
