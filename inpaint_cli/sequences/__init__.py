"""Mend frames from their neighbours. Frames are H×W×C arrays, which come and go by iterators."""
