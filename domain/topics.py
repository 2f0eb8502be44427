"""Every kind of event by its topic, and how events of earlier formats are brought up to date."""

from collections.abc import Callable
from typing import Any

from tailrace.domain import entry
from tailrace.domain.auction import events as auction
from tailrace.domain.default import events as default
from tailrace.domain.event import Event
from tailrace.domain.fund import events as fund
from tailrace.domain.governance import events as governance
from tailrace.domain.losses import events as losses
from tailrace.domain.period import events as period

EVENTS: dict[str, type[Event]] = {
    kind.topic: kind
    for module in (entry, fund, default, auction, period, governance, losses)
    for kind in vars(module).values()
    if isinstance(kind, type) and issubclass(kind, Event) and hasattr(kind, "topic")
}

# By old topic: turns the stored fields into the next topic and its fields. It runs on reading,
# so stored bytes and hashes stay as they are. An event that changes shape gets a new topic.
Upcaster = Callable[[dict[str, Any]], tuple[str, dict[str, Any]]]
UPCASTERS: dict[str, Upcaster] = {}
