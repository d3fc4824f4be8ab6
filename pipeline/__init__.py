"""All the logic: methods, sources, stages, the store and the broker. The public names are in `fedmerge`."""

import sys
import time

from .aliases import AliasFinder

IMPORTED_AT = time.time()
"""A file of this package that was changed later may differ from the code in memory."""

sys.meta_path.insert(0, AliasFinder())
