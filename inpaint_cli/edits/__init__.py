"""What a user paints on a picture: strokes, the steps that they become, and their files."""
