"""Run a method on an array: scale it, cut out the damage, fill, round and paste."""
