"""Train the network of `inpaint learned`."""
