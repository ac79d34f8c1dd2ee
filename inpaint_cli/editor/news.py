"""What has changed, numbered, so that each tab can ask for all since it last looked."""

import threading
from collections import deque
from dataclasses import dataclass

from inpaint_cli.edits.areas import Rect

#: A picture's place in the folder, and a page of it.
Place = tuple[int, int]
#: Events that are remembered. A tab that has missed more starts afresh.
REMEMBERED = 2000


@dataclass(frozen=True)
class Event:
    place: Place | None = None
    #: The layers of that page's tiles that are out of date in a rectangle, or everywhere.
    layers: tuple[str, ...] = ()
    rect: Rect | None = None
    #: A picture whose status may have changed.
    picture: int | None = None
    message: str = ""


class News:
    def __init__(self) -> None:
        self.revision = 0
        self._events: deque[Event] = deque(maxlen=REMEMBERED)
        self._arrival = threading.Condition()

    def tell(self, event: Event) -> None:
        with self._arrival:
            self._events.append(event)
            self.revision += 1
            self._arrival.notify_all()

    def since(self, revision: int, timeout: float) -> tuple[int, list[Event] | None]:
        """Wait for the events after a revision. None if some of them are forgotten."""
        with self._arrival:
            self._arrival.wait_for(lambda: self.revision != revision, timeout)
            missed, events = self.revision - revision, list(self._events)
            is_known = 0 <= missed <= len(events)
            return self.revision, events[len(events) - missed :] if is_known else None
