"""One file's journey, for the command and for Python alike: load, assess, fill, score, write."""
