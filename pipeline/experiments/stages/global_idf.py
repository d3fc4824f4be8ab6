"""Where engines can retrieve with the statistics of all the collections."""

from ...core.errors import InputError, flag
from ...core.settings import Settings
from ...retrieval.dense import DENSE


def refuse_unshared(settings: Settings) -> None:
    """Raise an InputError if no engine could obey --global-idf."""
    for name in ("federation", "runs"):
        if getattr(settings, name):
            raise InputError(
                f"--global-idf needs a partitioned corpus: the engines behind {flag(name)} "
                "rank by their own statistics"
            )
    if set(settings.engines.split()) == {DENSE}:
        raise InputError("--global-idf needs an engine that ranks by words, and --engines has only dense")


def global_idf_notes(settings: Settings) -> list[str]:
    """What to tell the user of engines that it leaves as they are."""
    if settings.global_idf and DENSE in settings.engines.split():
        return ["--global-idf has no effect on the dense engines, which use no term statistics"]
    return []
