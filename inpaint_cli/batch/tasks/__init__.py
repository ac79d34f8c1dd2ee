"""What is done with each pair: a pair goes in, and a row comes out."""
