"""The building blocks that several methods use. Pictures are planar: C×H×W."""
