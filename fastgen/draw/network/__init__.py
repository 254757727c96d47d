"""Drawing a network: its program as steps, each done by a kernel or by NumPy."""
