"""Find the damage of a scan: with a small network, or in the scanner's infrared picture."""
