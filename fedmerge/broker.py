"""The broker's names, which `fedmerge` itself exports too."""

from pipeline.broker.broker import Broker
from pipeline.broker.reply import Hit, Reply
from pipeline.core.errors import SearchFailed

__all__ = ["Broker", "Hit", "Reply", "SearchFailed"]
