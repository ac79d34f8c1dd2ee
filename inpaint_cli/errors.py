"""The failures that we expect. Each message is one line with the cause and the cure."""


class InpaintError(ValueError):
    """Bad input: a picture, a mask or an option that cannot be used."""


class UsageError(InpaintError):
    """A request that is wrong whatever the pictures hold, and is refused before any work."""


class OptionError(UsageError):
    """A bad value for one option, which Python and the command line spell differently."""

    def __init__(self, option: str, problem: str) -> None:
        super().__init__(option, problem)
        self.option = option
        self.problem = problem

    def __str__(self) -> str:
        return f"{self.option} {self.problem}"
