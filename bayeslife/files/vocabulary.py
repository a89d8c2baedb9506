"""What the words of life data mean: in columns' names, in status columns, and as units."""

from __future__ import annotations

import re
from typing import Literal


def _words(text: str) -> frozenset[str]:
    return frozenset(word.replace("_", " ") for word in text.split())


FAILED_WORDS = _words(
    "f failed failure failures fail event dead died death deceased broken broke exact uncensored "
    "not_censored observed fractured fracture ruptured relapse relapsed recurred progressed "
    "progression recurred/progressed dead_with_tumor"
)
RUNNING_WORDS = _words(
    "censored alive living surviving running in_service in_use in_operation operating working "
    "unfailed not_failed no_failure no_event intact ongoing"
)
"""Words for a running unit, also in place of an end date. "Still" may precede any of them."""
CENSORED_WORDS = RUNNING_WORDS | _words(
    "s c censor cens suspended suspension susp right right_censored rightcensored r_censored "
    "rcensored rc survived survivor still_running runout run_out withdrawn lost lost_to_follow_up "
    "diseasefree disease_free"
)
END_OF_WATCH_WORDS = _words("end end_of_watch end_of_observation end_of_history retired")
REPAIR_WORDS = _words("repair repaired replacement")
"""Words that are a status only in a log of repairs, like those for the end of a watch."""
NO_END_WORDS = RUNNING_WORDS | _words("active current present open none never not_yet ok")
MASKED_WORDS = _words("unknown masked undetermined unidentified not_known unk") | {""}
"""Words for a masked cause."""
NO_CAUSE_WORDS = _words("0 none no ok okay good pass passed healthy active s c") | {""}
"""Words that, among causes, may mark a unit that has not failed."""
LEFT_WORDS = _words("left left_censored leftcensored l_censored lcensored")
INTERVAL_WORDS = _words("interval interval_censored intervalcensored i_censored icensored")
YES_WORDS, NO_WORDS = _words("1 yes y true t checked"), _words("0 no n false unchecked")
TICKS = _words("x * + ✓ ✔ yes y")
"""Marks that say yes, where no is left blank."""

SECONDS = {
    "seconds": 1.0,
    "minutes": 60.0,
    "hours": 3600.0,
    "days": 86400.0,
    "weeks": 7 * 86400.0,
    "months": 365.25 / 12 * 86400,
    "years": 365.25 * 86400,
}
_UNITS = {
    spelling: unit
    for unit, spellings in {
        "seconds": "s sec secs second",
        "minutes": "min mins minute",
        "hours": "h hr hrs hour std stunden heures horas 小时 ساعت",
        "days": "d day tage jours dias días 天 روز",
        "weeks": "wk wks week",
        "months": "mo mos month",
        "years": "y yr yrs year",
        "cycles": "cyc cycle",
        "km": "kms kilometres kilometers",
        "miles": "mi mile",
        "revolutions": "rev revs",
    }.items()
    for spelling in (unit, *spellings.split())
}
_MONTHS = (
    "january", "february", "march", "april", "may", "june", "july", "august", "september",
    "october", "november", "december",
)  # fmt: skip


def unit_of(word: str) -> str | None:
    return _UNITS.get(word.strip(" .[]()").lower())


def month_of(word: str) -> int | None:
    matches = (i for i, month in enumerate(_MONTHS, 1) if month.startswith(word.lower()))
    return next(matches, None) if len(word) >= 3 else None


def letters(name: str) -> str:
    """A name without its separators, so that field_goal finds "field goal"."""
    return re.sub(r"[\s_.-]", "", name)


def tokens(name: str) -> list[str]:
    return re.findall(r"[^\W\d_]+", name)


_CODE = r"(?<![\w.])-?\d(?![\w.]?\d)"
_MEANING = r"[^\W\d_]+(?:[ -][^\W\d_]+)*"
_CODE_FIRST = re.compile(rf"({_CODE})(?:\s*[=:]\s*| ?- ?| if | for )({_MEANING})")
_MEANING_FIRST = re.compile(rf"([^\W\d_]+)\s*=\s*({_CODE})")


def legend(text: str) -> dict[str, str]:
    """The meanings of codes in a text such as "status (0 = failure, 1 = suspension)"."""
    text = text.lower()
    if found := _CODE_FIRST.findall(text):
        return {code: re.sub(" (and|or)$", "", meaning) for code, meaning in found}
    return {code: meaning for meaning, code in _MEANING_FIRST.findall(text)}


def unit_in(name: str) -> str | None:
    """The unit that a column's name gives, as in "time (h)" or "os_months"."""
    words = tokens(name)
    last = re.search(r"[(\[/_]\s*(\w)[)\]]?$", name)
    spelled = [word for word in words if len(word) > 1 or not word.isascii()]
    # Before another word, as in "second relapse" and "min life", these are no units.
    spelled = [word for word in spelled if word not in ("second", "min") or word == words[-1]]
    found = {unit_of(word) for word in (*spelled, *(last.groups() if last else ()))} - {None}
    return (
        found.pop()
        if len(found) == 1 and not re.search(r"\d|kilo|thousand|million", name)
        else None
    )


Role = Literal[
    "time", "event", "status", "censored", "doubtful", "count", "maybe count", "entry", "lower",
    "upper", "label", "endpoint", "covariate",
]  # fmt: skip

_TIME = _words(
    "time times life lifetime lifetimes duration ttf tte futime survtime stime aval mileage "
    "odometer distance age date exit stop end zeit lebensdauer temps durée tiempo 时间 زمان"
)
_EVENT = _words(
    "event events failed failure failures fail fails dead death deaths died deceased broken delta "
    "observed uncensored fustat relapse relapsed ausfall ausgefallen"
)
_STATUS = _words(
    "status state stat outcome indicator condition result statut estado zustand 状态 وضعیت"
)
_CENSORED = _words(
    "censored rightcensored cnsr suspended suspension suspensions susp alive living survived "
    "survivor survivors surviving running working operating active runout runouts unfailed "
    "withdrawn intact ok lost zensiert censuré censurado"
)
_SURVIVAL = _words(
    "pass passed passes passing still remain remains remaining functional functioning works "
    "serviceable retained operational ongoing"
)
_NEGATION = re.compile(
    r"(?<![a-z])(not|non|never|without|(no|zero)(?=[ _-](?!of\b)[a-z])"
    r"|(stopped|ceased|quit)(?=[ _]\w+ing))(?![a-z])|n't"
)
_OTHER_SUBJECT = re.compile(
    r"\b(before|prior to|until) (fail|death|event)|\blost (?!to\b|follow|fu\b)\w"
)
"""In "removed before failure" and "lost function", the word for a fate is not what a yes says."""
_MAYBE_SURVIVAL = _words("good healthy fine well success successful use service free")
_FAILURE = re.compile(
    r"fail|br[eo]a?k|crack|leak|worn|wore|fault|defect|repair|replac|return|recur|away"
)
_DOUBTFUL = re.compile(r"cens|zens|susp|alive|surviv|ценз|删失|截尾|سانسور|^c$")
_COUNT = _words(
    "count counts qty quantity freq frequency number_in_state number_of_units no_of_units "
    "unit_count number_of_items anzahl case_weights"
)
_MAYBE_COUNT = _words(
    "n no nr num number weight weights wt w units count counts qty quantity freq frequency cases "
    "patients subjects people persons items parts specimens pieces pcs multiplicity repeats reps "
    "tally"
)
_ENTRY = _words("entry enter entered start tstart begin truncation truncated trunc tl ageentry")
_LOWER = _words("lower left low from l lo lb xl inspected inspection")
_UPPER = _words("upper right high to r u hi ub xr")
_LABEL = _words(
    "id unit serial sn index idx row rownames obs subject subjid usubjid patient specimen sample "
    "item record part"
)
_ENDPOINT = _words("paramcd param endpoint etype redcap_event_name redcap_repeat_instance")
_COVARIATE = _words(
    "sex gender male female group grp arm trt treat treated treatment rx drug placebo site line "
    "plant batch lot region smoker smoking temp temperature celsius kelvin stress load voltage "
    "volts kv humidity pressure dose grade stage supplier vendor design model material hz bmi cost"
)


def role_of(name: str) -> Role | None:
    """The role that a column's name suggests.

    "event" and "censored" say what a 1 means, "status" leaves that to the usual convention, and
    "doubtful" names are used both ways.
    """
    if meanings := legend(name):
        own = role_of(re.split(r"[(\[:=]|\d", name)[0].strip())
        tells = (FAILED_WORDS | CENSORED_WORDS).intersection(meanings.values())
        return own or ("status" if tells else None)
    if re.fullmatch("_?t(ime)?_?0", name):
        return "entry"
    words = tokens(name)
    phrase, has = " ".join(words), set(words)
    if phrase in _COUNT or phrase in _ENDPOINT:
        return "count" if phrase in _COUNT else "endpoint"
    if is_number_of_units(name):
        return "maybe count"
    if has - {"state", "or"} == {"f", "s"} or phrase in ("in service", "run out"):
        return "status" if "f" in has else "censored"
    timed = bool(has & _TIME or unit_in(name) or phrase == "t")
    if has & _ENTRY or (has & _LOWER and not has & (_CENSORED | _STATUS | _EVENT)):
        return "entry" if has & _ENTRY else "lower"
    if not timed or has & {"status", "indicator", "flag", "is"} or words[:1] == ["alive"]:
        if "free" in has or phrase == "removed":  # A 1 under "relapse-free" is often a relapse.
            return "doubtful"
        negated = bool(_NEGATION.search(name))
        if has & (_EVENT | _CENSORED) and _OTHER_SUBJECT.search(phrase):
            return "doubtful"
        if has & (_EVENT | _STATUS) and has & _SURVIVAL and "away" not in has:  # As "pass/fail".
            return "doubtful"
        if has & _EVENT and has & _CENSORED:
            return "status" if has & _STATUS else "doubtful"
        if has & (_EVENT | _CENSORED):
            return "event" if bool(has & _EVENT) != negated else "censored"
        if has & _STATUS and not re.search("cens", phrase):
            return "covariate" if has & _COVARIATE else "status"
        if _DOUBTFUL.search(phrase) and name != "survival" and not re.search(r"\d ?°?c$", name):
            return "doubtful"
    if timed:
        return "time"
    for role, known in (("covariate", _COVARIATE), ("label", _LABEL), ("upper", _UPPER)):
        if has & known and (role != "upper" or len(words) <= 2):
            return role  # type: ignore[return-value]
    return "maybe count" if has & _MAYBE_COUNT else None


def sense_of(name: str) -> Literal["event", "censored", "doubtful"] | None:
    """What a yes under this name says of a unit, if the name has a word for either fate."""
    has = set(tokens(name))
    fails = bool(has & _EVENT or _FAILURE.search(name))
    survives = bool(has & (_CENSORED | _SURVIVAL)) and "away" not in has
    if fails == survives or "free" in has or _OTHER_SUBJECT.search(name):
        return "doubtful" if fails or has & _MAYBE_SURVIVAL else None
    return (
        "event"
        if fails != bool(_NEGATION.search(name) or re.search(r"\bun(br|cr|da|wo)", name))
        else "censored"
    )


def names_causes(name: str) -> bool:
    has = set(tokens(name))
    return bool(
        has & {"cause", "mechanism"}
        or (has & {"mode", "modes"} and has <= {"mode", "modes"} | _EVENT | {"of"})
    )


def counts_units(name: str) -> bool:
    """Whether a name such as "shipped" or "2024-02" heads numbers of units, and no times."""
    of_units = set(tokens(name)) & _words(
        "shipped sold produced built returned returns risk tested inspected"
    )
    return bool(of_units or re.fullmatch(r"\d{4}[-/.]\d\d?([-/.]\d\d?)?( 00:00:00)?", name))


def is_number_of_units(name: str) -> bool:
    """Whether a name, such as n or "# units", almost surely means a number of units."""
    things = "obs|observations|units|cases|pcs|pieces|items|parts|patients|subjects|specimens"
    phrase = " ".join(tokens(name))
    plain = re.fullmatch(rf"n|(sample|group) size|((n|no|num|number)( of)? )?({things})", phrase)
    return bool(plain) and phrase != "obs" and not re.search(r"\d", name)


def counts_something(name: str) -> bool:
    """Whether a name such as "number of failures" is of a count."""
    return bool(set(tokens(name)) & (_MAYBE_COUNT | _COUNT)) or "#" in name


_TABLE_NAMES = {
    "time": _words("age ages x age_group start_age"),
    "deaths": _words("deaths dx events number_of_deaths"),
    "exposure": _words("exposure exposures ex central_exposure person_years pyears pyrs py"),
}
_OPTION_NAMES = {
    "limit": _words("limit tr rtrunc right_truncation"),
    "weight": _words("pweight ipw iptw ipcw sampling_weight sample_weight survey_weight"),
    "background": _words("bhaz bhazard background background_hazard expected_hazard pop_hazard"),
    "exposure": _TABLE_NAMES["exposure"] - {"ex"},
}


def table_role(name: str) -> str | None:
    """The role that a column would have in a table of deaths and exposures."""
    return next((x for x, names in _TABLE_NAMES.items() if " ".join(tokens(name)) in names), None)


def hinted_option(name: str) -> str | None:
    """The option, of those that are never guessed, for which a column may be meant."""
    return next((x for x, names in _OPTION_NAMES.items() if " ".join(tokens(name)) in names), None)
