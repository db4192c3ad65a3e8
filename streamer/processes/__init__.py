"""Child and worker processes that do not outlive their parent."""
