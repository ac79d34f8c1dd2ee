"""Published kernels that more than one method uses."""

#: Oliveira's two diffusion kernels: the weight of each side and of each corner.
DIFFUSION_WEIGHTS = {"weighted": (0.176765, 0.073235), "uniform": (0.125, 0.125)}
