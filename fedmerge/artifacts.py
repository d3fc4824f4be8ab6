"""`load`, which `fedmerge` itself exports too."""

from pipeline.store.lookup import load

__all__ = ["load"]
