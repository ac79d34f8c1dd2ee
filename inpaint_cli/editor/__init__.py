"""The page of ``inpaint edit``, and the server behind it."""
