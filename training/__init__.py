"""The recipes of the bundled networks. Only this package imports PyTorch."""
