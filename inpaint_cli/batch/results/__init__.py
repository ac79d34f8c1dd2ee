"""The record of a batch: rows, fingerprints, and the table that holds them."""
