"""The broker's names, which `fedmerge` itself exports too."""

from pipeline.broker.broker import Broker
from pipeline.broker.reply import Reply
from pipeline.core.errors import SearchFailed
from pipeline.core.request import Hit

__all__ = ["Broker", "Hit", "Reply", "SearchFailed"]
