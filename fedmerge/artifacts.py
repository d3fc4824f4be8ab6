"""`load`, which `fedmerge` itself exports too."""

from pipeline.experiments.loading import load

__all__ = ["load"]
