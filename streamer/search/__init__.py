"""Query by humming. The modules that read files import no numba, so that a worker process starts quickly."""
