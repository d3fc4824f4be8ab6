"""Fusing, training on and measuring run files, without a corpus."""
