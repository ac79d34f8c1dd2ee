"""Find out which pixels are damaged: from a mask file, from the picture, or by making a mask."""
