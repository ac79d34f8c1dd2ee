"""See-through damage: learn a layer that pictures share, fit it to each, and undo it."""
