"""How placed notes are written: staves, values, voices, keys and spelling."""
