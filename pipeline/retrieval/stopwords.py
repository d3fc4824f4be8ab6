"""English stop words. Tantivy's own list has only 33, which would leave `what` and `how` in queries."""

_WORDS = """
a an the this that these those each every either neither some any no none all both few many much more most
less least several such other others another same own enough
i me my mine myself we us our ours ourselves you your yours yourself yourselves he him his himself she her
hers herself it its itself they them their theirs themselves
who whom whose which what whatever whichever whoever when whenever where wherever why how whether
anybody anyone anything anywhere everybody everyone everything everywhere nobody nothing nowhere somebody
someone something somewhere somehow sometimes
am is are was were be been being have has had having do does did doing done
can cannot could may might must shall should will would ought
s t d ll m re ve isn aren wasn weren hasn haven hadn doesn didn couldn shouldn wouldn
about above across after against along among amongst around as at before behind below beside besides between
beyond by despite down during except for from in into of off on onto out over per since through throughout
till to toward towards under unlike until up upon via with within without
and but or nor so yet if unless because although though while whereas than then once
again almost already also always else even ever hence here however indeed just moreover furthermore
nevertheless never not now often only otherwise perhaps please quite rather still there therefore thereby
therein thereof thus too very whereby wherein etc eg ie
"""

ENGLISH = _WORDS.split()

# In capitals these are still operators, or parts of a heading.
_NEVER_ACRONYMS = "and or not the of to in on by for from with an this that"
_ACRONYM_LENGTHS = range(2, 5)
ACRONYMS = frozenset(
    word.upper() for word in ENGLISH if len(word) in _ACRONYM_LENGTHS and word not in _NEVER_ACRONYMS.split()
)
"""Stop words that are read as acronyms when they are in capitals, such as `WHO`, `IT` and `US`."""
