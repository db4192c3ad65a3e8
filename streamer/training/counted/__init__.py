"""The tables that are fitted by counting or by EM."""
