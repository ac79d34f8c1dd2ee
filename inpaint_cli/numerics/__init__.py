"""The numerical building blocks that methods share. Pictures are planar: C×H×W."""
