"""The network charge (Netzentgelt)."""
