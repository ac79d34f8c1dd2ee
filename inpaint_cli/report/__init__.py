"""The offline pages of ``compare`` and ``clean``, and the previews that they show."""
