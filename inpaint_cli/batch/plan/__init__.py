"""Work out what there is to do: the pictures, their companions and their outputs."""
