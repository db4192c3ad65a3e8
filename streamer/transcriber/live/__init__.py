"""The open phrase and its provisional reading."""
