"""Complete values such as ``pde:model=spring`` in bash, which cuts words at ``:`` and ``=``."""

import re

from click.shell_completion import BashComplete, CompletionItem, add_completion_class

BREAKS = (":", "=")
#: All of a value up to its last break. click leaves out a leading ``--option=`` itself.
_BEFORE = re.compile(r"(?:--[\w-]+=)?(.*[:=])?")


@add_completion_class
class WholeWords(BashComplete):
    def get_completion_args(self) -> tuple[list[str], str]:
        earlier, last = super().get_completion_args()
        words: list[str] = []
        for piece in (*earlier, last):
            if words and (piece in BREAKS or words[-1].endswith(BREAKS)):
                words[-1] += piece
            else:
                words.append(piece)
        return words[:-1], words[-1]

    def get_completions(self, args: list[str], incomplete: str) -> list[CompletionItem]:
        """bash replaces only what follows the last break."""
        found = _BEFORE.match(incomplete)
        items = super().get_completions(args, incomplete)
        for item in items:
            item.value = item.value.removeprefix((found and found[1]) or "")
        return items
