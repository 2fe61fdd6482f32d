"""What a column's name or a cell says, in the languages of the usual publishers."""

import re
from collections.abc import Iterable
from functools import lru_cache

from epimesh.read.tables.values import fold

_DISEASES = {"covid-19": "covid|sars|corona", "influenza": "flu(?!m)|grippe", "rsv": "rsv", "mpox": "mpox"}
_DISEASES |= {name: name for name in ("dengue", "zika", "chikungunya", "measles", "malaria", "cholera")}
_LEVEL = "^_(sum_?)?lev(el)?_$|(geo|place|area|region|location|spatial)[a-z]*_?(type|level|res)"
# Each pattern is searched for in the text's words, with `_` before, between and after them.
_TOPICS = {
    "deaths": "death|dead|obito|dece|muert|fallec|tote|todes|mort|fatal",
    "admissions": "admi[st]|hosp|ricover|ingreso|internac",
    "cases": "case|caso|casi|_cas_|confirm|positiv|_fall?e?_|infect",
    "disease": "|".join(_DISEASES.values()),
    "value": "_(obs_)?(value|valor|valore|wert|count|n|number|anzahl|observation|total)_",
    "only value": "^(_(obs|metric|val(ue|or|ore)|wert|counts?|n|number|anzahl|observation|total|new"
    "|cum[a-z]*))+_$",
    "no value": "code|_id_|objectid|fips|_(lag|lat|lon|long|latitude|longitude|pop)_|popul|std_?err"
    "|sample_size|flag|missing",
    "new": "_new|daily|weekly|_inc|novo|nuov|nuev|_neu|current_week",
    "cumulative": "cum|kum|to_?date|ytd",
    "average": "avg|average|_mean|_media|smooth|_7_dav",
    "estimate": "_est(_|im)",
    "window": r"_(7|14|28|seven)_?(d|days?|dav|dias|tage|t)_|_last_(7|14|28)_|rolling|moving",
    "percent": "percent|perc_|pct|%|prozent|porcent|positivity",
    "share": "_prop(_|or)|_share|fraction|anteil",
    "rate": r"_rate|_taxa|_tasa|_tasso|inciden(ce|z|cia)|inzidenz|100_?k|100_?000|per_?cap",
    "stock": "currently|current_(hosp|covid|in)|in_?hosp|inpatient|patients|_beds?_|occup|census|ricoverati"
    "|_hosp_(cur|tot)|belegt|internados|hospital_cases|ospedalizz",
    "stock or flow": "hospitali[sz](ed|ados|es)|^_hosp_$|_icu_",
    "flow": "_new|admi[st]|_inc_|cum|death|total_ever",
    "date": "dat|_dt_|day|_dia_|fecha|time|week|period|_tag_",
    "start": "start|begin|commenc|inicio|debut|_ini_|_from_|week_of_$|_w_c_",
    "end": "(_|week)end|_fi[mn]_|_to_$",
    "week": "week(?!ly|day)|woche|seman|semaine|settimana|_(wk|kw|se|sem|ew)_",
    "month": "month(?!ly)|monat|_(mes|mese|mois)_",
    "year": "year|jahr|season|saison|_(yr|ano|anio|anno|annee)_",
    "day": "^_(day|dia|tag|giorno|jour)_$",
    "iso": "_iso",
    "mmwr": "mmwr",
    "like iso": r"woche|_kw_|semaine|settimana|year_?week|ecdc|eurostat|_\d{4}_w_\d",
    "like mmwr": "epi_?(week|wk|year|dem)|_(se|ew|sem)_|semana|_cdc_|_ili|_nndss|fluview|sinan",
    "version": "as_?of|_issue|vintage|vers(ion|ao)|release|publi(sh|ca[tcd])|snapshot|extract|update|refresh"
    "|(_|daten)stand_",
    "flag": "flag|status|complete|final",
    "complete": "complete|final",
    "provisional": "provis|prelim|partial|incomplete|reporting_delay|vorlaufig|^_[a-z]?p[a-z]?_$",
    "selector": "target|indic|metric|measure|signal|variable|pathogen|disease|condition|outcome|_unit_|series"
    "|label|source|(time|data)_?type|version|_freq|level|" + _LEVEL,
    "level": _LEVEL,
    "stratum": "_age|sex|gender|race|ethnic|alter|geschlecht|faixa|idade|edad|_eta_|facility"
    "|hospital_(name|id|pk)",
    "group": r"^_\d+_(\d+_)?(years?_)?$|^_(fe)?male_$|^_[fm]_$",
    "plain count": "_num_$",
    "place": "county|fips|location|geo|jurisdic|region|state|area|kreis|munic|comun|provinc|district|countr"
    "|_adm_|place|city|_hsa|_uf_|nuts",
    "name": "nam|nom|^_nm|^_den|en_$",
    "people": "pop|pob|abitan|einwohner|^_ewz|bevolk|inwoner|people|resident|persons",
    "no people": "dens|area|rank|perc|pct|code|fips|id_$|year",
    "sum": "_((sub|grand)?tota(l|le|l?es|ls|al)|sum|summe|somma|suma|(ins)?gesamt|(state|nation)wide)_"
    "|^_(all|any|todos|todas|tutti|tous|alle|ensemble|overall|both)_|^_(usa?|united_states|national)_$",
    "undated": r"unknown|undated|no_date|not_(known|stated|reported)|missing|sem_data|unbekannt|ignorad|_ign_"
    r"|^_(\d{4}_)?((w|kw|se|week|semana)_)?99_$|^_\d{4}99_$",
}


@lru_cache(maxsize=1 << 14)
def _words(text: str) -> str:
    spaced = fold(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", text))
    return "_" + "_".join(re.findall(r"[a-z]+|\d+|%", spaced)) + "_"


@lru_cache(maxsize=1 << 14)
def says(text: str, *topics: str) -> bool:
    return any(re.search(_TOPICS[topic], _words(text)) for topic in topics)


def saying(texts: Iterable[str], *topics: str) -> list[str]:
    return [text for text in texts if says(text, *topics)]


def signal_of(text: str) -> str | None:
    """The gravest signal that a name speaks of: `confirmed_deaths` are deaths."""
    return next((signal for signal in ("deaths", "admissions", "cases") if says(text, signal)), None)


def disease_of(text: str) -> str | None:
    """The one disease that a text names."""
    found = [name for name, pattern in _DISEASES.items() if re.search(pattern, _words(text))]
    return found[0] if len(found) == 1 else None


def family_of(text: str) -> str:
    """What kind of number a name speaks of: patients in hospital are a stock, unless they are new."""
    families = ["percent", "share", "rate"] + ["stock"] * (not says(text, "flow"))
    return next((one for one in families if says(text, one) and not says(text, "plain count")), "counts")


def names_a_measure(text: str) -> bool:
    return says(text, "deaths", "admissions", "cases", "disease") or family_of(text) != "counts"
