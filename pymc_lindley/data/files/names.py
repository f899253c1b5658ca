"""What the name of a column suggests. A name is evidence; the values must agree with it."""

from __future__ import annotations

import re
from functools import lru_cache


def _set(text: str) -> frozenset[str]:
    return frozenset(text.split())


_UNITS = _set(
    "h hr hrs hour hours d day days wk week weeks mo month months y yr yrs year years s sec "
    "seconds ms min mins minutes cycle cycles km mi miles mileage kilocycles megacycles "
    "kcycles kilometers kilometres revolutions"
)
_TIME_UNITS = {
    spelling: spellings.split()[0]
    for spellings in (
        "seconds s sec secs,minutes min mins,hours h hr hrs hour,days d day,weeks wk week,"
        "months mo month,years y yr yrs year,cycles cycle,kilocycles kcycles,megacycles,"
        "km kilometers kilometres,miles mi mileage,revolutions revs"
    ).split(",")
    for spelling in spellings.split()
}
_FILLER = _set("in of at to is has was flag ind indicator code the bound limit")
_COUNTING = _set("n no nr nb num number count counts qty quantity freq units")

_NAMES = {
    "time": "time times t duration lifetime lifetimes life ttf tte futime stop tstop exit exittime "
    "exitage ageexit survtime survivaltime survival failuretime failuretimes timefailure eventtime "
    "timeevent observedtime followup followuptime runtime strength zeit temps tiempo",
    "lower": "lower left l lo low lb from lowertime timelower lefttime timeleft tlower tleft xl "
    "intervalstart lastinspection lastinspected lastok",
    "upper": "upper right r u hi high ub uppertime timeupper righttime timeright tupper tright xr "
    "intervalend",
    "entry": "entry enter entrytime timeentry entryage ageentry lateentry lefttruncation tstart",
    "cutoff": "cutoff cutofftime cutoffage righttruncation righttruncationtime righttrunc",
    # On either side.
    "truncation": "truncation trunc truntime trunctime truncationtime",
    # Late entry beside an event column, otherwise an interval.
    "start": "start starttime begin time1 t0",
    "end": "end endtime time2 t1",
    "weight": "count counts n freq frequency quantity qty weight weights units nunits "
    "numberunits numberstate anzahl",
    "shipped": "shipped shipments unitsshipped",
    "inspected": "inspected tested examined",
    "event": "event events status failed failure failures fail dead death deaths died observed "
    "delta d e fustat outcome state uncensored deceased",
    "censored": "censored rightcensored suspended suspension suspensions alive survived running "
    "survivors",
    "either": "cens censor censoring c cnsr",
    "mode": "mode cause failuremode modefailure failurecause causefailure failuretype causedeath",
    "label": "id unit no nr index row rownames serial subject patient item obs",
}
_ROLES = {name: role for role, names in _NAMES.items() for name in names.split()}

STATUS_ROLES = ("event", "censored", "either")

# Starts of words, for `mentions`.
STARTS = "start|begin|instal|commission|service$|birth|built|manufact|sale|sold|deliver|enrol|from"
ENDS = "end|stop|remov|fail|death|died|retire|replac|return|last|exit|decommission|to$"
# Times that a table of lives also holds, but that are not the lives.
ASIDE = "down|repair|labou?r|outage|warrant|guarant"
REMARKS = (
    "note|comment|remark|descr|action|reason|problem|fault|symptom|detail|text|fix$|what|issue|"
    "observ|finding|work$"
)
PLACES = "side|eye|ear|wheel|wing|hand|leg|position"
BETWEEN = "between|tbf|gap|interarrival"
# What ends a life, outside engineering.
ENDINGS = "(churn|cancel|attrition|relaps|recur|recurrence|arrest|default)(e|[lr]?ed)?$"
FAILING = "fail|ttf$|death|died|broke|breakdown|fracture|rupture"
SHIPPED = "ship|sold|sale|produc|deliver|dispatch|built|install|volume|populat"

# Conditions and traits. A word that is missing here costs a question, never a misreading.
_GROUPS = _set(
    "age sex gender male female race group grp arm trt treat treatment rx drug dose therapy stage "
    "grade score size type class category level batch lot supplier vendor manufacturer brand make "
    "model design material shift side eye temp temperature celsius kelvin volt volts voltage kv "
    "stress load pressure humidity speed cost price fee charges amount percent pct ph conc "
    "concentration mm cm kg mg subset mpa psi ksi rpm oven chamber block cohort thickness length "
    "width diameter ecog nodes litter strata stratum alloy fluid config configuration variant "
    "version lab study strain species formulation coating region country"
)
# Units may share these too, but a machine or a line may also be the unit that is repaired.
_TRAITS = _GROUPS | _set(
    "site plant line location centre center machine operator rig position part product source "
    "bench cell channel"
)
_EQUIPMENT = _set(
    "pump engine motor vehicle truck bus car aircraft plane ship compressor turbine generator "
    "system equipment device tag vin customer account"
)
_QUANTITIES = (
    "age$|dose|temp|volt|kv$|stress|load|pressure|humid|speed|cost|price|amount|percent|pct|ph$|"
    "conc|size|score|thick|length|width|diam|weight|mass|rate|ratio|current|power|freq|level"
)
_CODES = "lot|batch|version|ver$|rev$|revision|firmware|fw$|release|build|code|part|model|sku|zip"
_WEAK = _set("year yr month week day hour cycle t y s h")
_EARLIER = _set("prior prev previous past history hist family baseline")
_PERSONAL = _set("age sex gender patient subject")
_IDENTIFYING = _set("id serial sn subject patient usubjid subjid pid patid asset")
_TIME_WORD = re.compile(r"time|duration|surv|life|follow|tenure|^tt[ef]$")
_TEXTBOOK_COVARIATE = re.compile(r"(x|z|var|cov|covariate)_?\d*", re.I)
_ACRONYM = 3
# Each heading is asked about many times.
_REMEMBERED = 50_000
_STEMLESS = re.compile(r"times?|status|stat$|events?|cens(or(ed)?)?|cnsr|^[td](?=\d)")


@lru_cache(_REMEMBERED)
def words(name: str) -> list[str]:
    """Split a header into lower-case words, leaving out what is in brackets or after a slash."""
    bare = re.sub(r"[(\[].*|[/,].*", "", name)
    return re.findall(r"[^\W_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", bare).lower())


def mentions(name: str, pattern: str) -> bool:
    """Tell whether some word of a name starts with the regular expression `pattern`."""
    return any(map(re.compile(pattern).match, words(name)))


def is_unit(cell: str) -> bool:
    """Tell whether a cell can belong to a row of units under the header."""
    return cell.lower() in _UNITS or cell in ("", "-") or cell[0] + cell[-1] in ("()", "[]")


@lru_cache(_REMEMBERED)
def role(name: str) -> str | None:
    """Return what a column of this name usually holds."""
    parts = words(name)
    core = [part for part in parts if part not in _FILLER]
    for key in (parts, core, [part for part in core if part not in _UNITS]):
        if "".join(key) in _ROLES:
            return _ROLES["".join(key)]
    if len(core) > 1 and set(core) <= _COUNTING:
        return "weight"
    if parts == ["to"]:
        return "upper"
    return "time" if _UNITS & set(core) and set(core) <= _UNITS | {"failure", "operating"} else None


def numbered_pair(name: str, header: list[str]) -> str | None:
    """Return start or end for one of two numbered times, such as TIME0 and TIME1."""
    if not (match := re.fullmatch(r"(time|t)_?[01]", name.lower())):
        return None
    alike = sorted(h.lower() for h in header if re.fullmatch(rf"{match[1]}_?\d+", h.lower()))
    return (
        ("start", "end")[alike.index(name.lower())]
        if len(alike) == 2 and alike[0].endswith("0")
        else None
    )


def status_hint(name: str) -> str | None:
    """Return the status role that some word of a longer name suggests."""
    found = {_ROLES.get(word) for word in words(name) if len(word) > 1} & set(STATUS_ROLES)
    if not found or is_earlier(name):
        return None
    negated = {"not", "non", "no", "left", "interval"} & set(words(name))
    return found.pop() if len(found) == 1 and not negated else "either"


def is_earlier(name: str) -> bool:
    """Tell whether a name is that of something before the study, as ``prior_failure`` is."""
    return bool(_EARLIER & set(words(name)))


def tells_outcome(name: str) -> bool:
    """Tell whether a name holds a word for the end of a life, or for a status."""
    return mentions(name, f".*(cens|dea[dt]|fail|event|stat)|{ENDINGS}")


def says_time(name: str) -> bool:
    """Tell whether a name holds a word for time, as ``dtime`` does."""
    return any(map(_TIME_WORD.search, words(name)))


@lru_cache(_REMEMBERED)
def time_hint(name: str) -> bool:
    """Tell whether a name holds a word for time or a unit of it, and is no age or rate."""
    parts = set(re.findall(r"[a-z]{2,}", " ".join(words(re.sub(r"[(\[]", " ", name)))))
    return (says_time(name) or bool(parts & _UNITS)) and not parts & {"age", "per"}


def is_weak(name: str) -> bool:
    """Tell whether a name is as often part of a date, or a temperature, as a lifetime."""
    return " ".join(words(name)) in _WEAK


def count_hint(name: str) -> bool:
    """Tell whether a name starts or ends with a word for how many."""
    parts = words(name)
    return bool(_COUNTING & {*parts[:1]} or (_COUNTING - {"no", "nr", "number"}) & {*parts[-1:]})


def counted(name: str) -> str | None:
    """Return the role of what a name counts or times, as in ``No. failed``."""
    plain = _COUNTING | _UNITS | _FILLER | {"time", "times", "total"}
    return _ROLES.get("".join(word for word in words(name) if word not in plain))


@lru_cache(_REMEMBERED)
def is_trait(name: str) -> bool:
    """Tell whether a name is that of a usual covariate."""
    return bool(_TRAITS & set(words(re.sub(r"[(\[]", " ", name)))) or "%" in name or "°" in name


def is_group(name: str) -> bool:
    """Tell whether a name is that of something that separate units have in common."""
    return bool(_GROUPS & set(words(name))) or "%" in name or "°" in name


def is_quantity(name: str) -> bool:
    """Tell whether a name is that of something measured, or has a unit in brackets."""
    measured = mentions(name, _QUANTITIES) or time_hint(name) or count_hint(name)
    return (measured or bool(re.search(r"[%°(\[]", name))) and not is_label(name)


def is_label(name: str) -> bool:
    """Tell whether a name is that of a code which may look like a number, as a lot's does."""
    return mentions(name, _CODES)


def time_unit(name: str) -> str:
    """Return the unit of time that a heading names, in the plural, or nothing."""
    parts = words(re.sub(r"[(\[/,]", " ", name))
    scaled = any(re.match(r"thousand|million|hundred|k$|x?10|1e|per$|log|ln$", p) for p in parts)
    # One letter is a unit only beside another word: a column "d" or "y" need not count days.
    found = {_TIME_UNITS[p] for p in parts if p in _TIME_UNITS and (len(p) > 1 or p != parts[0])}
    return found.pop() if len(found) == 1 and not scaled else ""


def is_filler(name: str) -> bool:
    """Tell whether a name is what R or pandas makes up for a column that had none."""
    return name in ("Unnamed: 0", "...1")


def is_placeholder(name: str) -> bool:
    """Tell whether a name is a textbook's for any covariate, as ``x1`` and ``var2`` are."""
    return bool(_TEXTBOOK_COVARIATE.fullmatch(name))


def is_personal(name: str) -> bool:
    """Tell whether a name shows that each row is one person."""
    return bool(_PERSONAL & set(words(name))) and role(name) in (None, "label")


def is_identifier(name: str) -> bool:
    """Tell whether a column of this name tells units apart."""
    parts = [word for word in words(name) if word not in ("no", "nr", "num", "number")]
    named = bool(_IDENTIFYING & {*parts[-1:]}) or parts in (["unit"], ["item"], ["specimen"])
    return named and not is_trait(name)


def is_equipment(name: str) -> bool:
    """Tell whether a name is that of a thing that may be a unit, as in ``Pump No``."""
    parts = [word for word in words(name) if word not in ("no", "nr", "num", "number")]
    return bool(_EQUIPMENT & {*parts[-1:]}) and not is_trait(name)


def stem(name: str) -> str:
    """Return the endpoint that a time or a status is named for: ``os`` for ``OS_MONTHS``."""
    parts = words(name)
    plain = (_FILLER | _UNITS) - ({"d", "s"} if len(parts) > 1 else set())
    return "".join(_STEMLESS.sub("", word) for word in parts if word not in plain)


def unrelated(time: str, status: str) -> bool:
    """Tell whether two names are tagged for different endpoints, as DFS and OS are."""
    tags = {stem(time), stem(status)}
    tagged = all(len(words(name)) > 1 for name in (time, status))
    return tagged and len(tags) == 2 and all(1 < len(tag) <= _ACRONYM for tag in tags)


def paired(time: str, status: str) -> bool:
    """Tell whether two names belong to one endpoint, as ``dtime`` and ``death`` do."""
    start = stem(time)
    return bool(start) and (stem(status) == start or "".join(words(status)).startswith(start))
