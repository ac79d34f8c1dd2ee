"""The numerical building blocks that several parts of the package use."""
