"""Train the detector of `inpaint clean` on simulated scans."""
