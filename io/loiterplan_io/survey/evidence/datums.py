"""A datum or a whole CRS that a table names: in a column, in its headers, or in the lines above them."""

import re
from dataclasses import dataclass
from functools import cache, lru_cache

import numpy as np
from pyproj import CRS
from pyproj.crs import GeographicCRS
from pyproj.crs.datum import Datum  # type: ignore[attr-defined]
from pyproj.database import query_crs_info
from pyproj.enums import PJType
from pyproj.exceptions import CRSError

from loiterplan_core.arrays import Bools, Ints
from loiterplan_core.errors import InputError
from loiterplan_io.survey.columns import axis_of, squeezed, words
from loiterplan_io.survey.geodesy import parse_crs
from loiterplan_io.survey.layer import Layer
from loiterplan_io.survey.numbers import is_blank
from loiterplan_io.survey.wording import named
from loiterplan_io.text import quoted

# As people write them, in lower case with a space between words. PROJ knows the formal names of the rest.
_DATUMS = {
    4326: r"wgs (19)?84|world geodetic system (of )?1984|crs 84",
    4269: r"nad (19)?83|north american( datum)?( of)? (19)?83",
    4258: r"etrs (19)?89",
    4283: r"gda (19)?94",
    7844: r"gda 2020",
    4167: r"nzgd 2000",
    4674: r"sirgas( 2000)?",
    4267: r"nad (19)?27|north american?( datum)?( of)? (19)?27",
    4230: r"ed (19)?50|european( datum)?( of)? (19)?50",
    4277: r"osgb( (19)?36)?|ord(nance)? s(u)?rve?y (of )?(gb|great britain|1936)",
    4202: r"agd (19)?66|australian geod(etic)?( datum)? (19)?66",
    4203: r"agd (19)?84|australian geod(etic)?( datum)? (19)?84",
    4618: r"sad (19)?69|south american( datum)? (19)?69",
    4248: r"psad (19)?56",
    4272: r"nzgd (19)?49",
    4322: r"wgs (19)?72",
    4210: r"arc 1960",
    4209: r"arc 1950",
    4284: r"pulkovo 1942|sk 42",
    4314: r"dhdn",
}
_MODERN = {4326, 4269, 4258, 4283, 7844, 4167, 4674}
_PLACE_NAMES = {4301: "tokyo", 4284: "pulkovo", 4314: "potsdam"}  # datums only where one is expected
_SCRAMBLED = re.compile(r"gcj 02|bd 09")  # China's web maps, which PROJ cannot undo
_CODE = re.compile(r"\bepsg (?:0 )?(\d{4,5})\b")
_NAMES_A_CRS = re.compile(
    r"datum|epsg|^(\w* )?(crs|srs|srid|wkid)\b|projection|coord\w* (ref\w* )?sys|(spatial|horizontal) ref"
    r"|ref\w* (sys|frame)|(koordinaten|bezugs|referenz)system|siste?ma de (ref|coord)|systeme de (ref|coord)"
)
_OF_SOMETHING_ELSE = re.compile(
    r"\b(v|vert\w*|z|alt\w*|elev\w*|height|depth|level|ga(u)?ge|tid(e|al)|hoehe\w*|hohe\w*"
    r"|orig\w*|source|src|verbatim|footprint|old|former|input)\b"
)
_NO_DATUM = re.compile(
    r"unk|not |other|utm|(decimal |dd|deg|geographic|lat|gps)|navd|ngvd|a?msl|agl|m?aod|ahd|egm"
)
_DATE = re.compile(
    r"(?i)(\w\w\W+)?\d+[-./ ]+\w+[-./ ]+\d|[\d\W]*$"
    r"|(jan|feb|m[äa]r|apr|ma[iy]|ju[nl]|aug|sep|o[kc]t|nov|de[zc])\w*[\W\d]+$"
)
_MOST_VALUES = 20  # more are dates, which German calls Datum


@dataclass(frozen=True, eq=False)
class Statement:
    text: str  # as the file has it
    where: str
    crs: CRS | None  # None if it cannot be converted
    rows: Bools  # for each point

    def __str__(self) -> str:
        return f"{quoted(self.text)} in {self.where}"


def _spaced(text: str) -> str:
    return " ".join(words(text))


def _datums_in(text: str, expected: bool) -> list[int]:
    spaced = re.sub(r"(?<=[a-z])(?=nad \d)", " ", _spaced(text))
    names = [*_DATUMS.items(), *(_PLACE_NAMES.items() if expected else ())]
    codes = [int(code) for code in _CODE.findall(spaced)]
    return codes or list(dict.fromkeys(code for code, name in names if re.search(rf"\b({name})\b", spaced)))


def _parsed(text: str) -> CRS | None:
    try:
        return parse_crs(text, "")
    except InputError:
        return None


@cache
def _codes_by_name() -> dict[str, str]:
    """PROJ's own search by name takes seconds to find nothing."""
    kinds = [PJType.GEOGRAPHIC_2D_CRS, PJType.PROJECTED_CRS]
    return {squeezed(known.name): known.code for known in query_crs_info("EPSG", kinds)}


def _is_date(text: str) -> bool:
    return bool(_DATE.match(text))


@lru_cache(maxsize=256)
def _crs_called(text: str) -> CRS | None:
    """What a cell or a line means, where a datum or CRS is expected."""
    if re.fullmatch(r"\d{4,6}(\.0)?", text):
        return _parsed(text.removesuffix(".0"))
    if re.fullmatch(r"(?i)bng|(osgb\w*\W*)?british national grid", text):
        return CRS.from_epsg(27700)
    if re.fullmatch(r"(?i)(epsg|esri|ignf|urn):\S+|(geog|proj|compd|compound)(cs|crs)\s*\[.*", text):
        return _parsed(text)
    if _is_date(text):
        return None
    if " / " in text and (code := _codes_by_name().get(squeezed(text))):
        return _parsed(code)
    if codes := _datums_in(text, True):
        return _parsed(str(codes[0])) if len(codes) == 1 or set(codes) <= _MODERN else None
    if len(text) > 80 or _NO_DATUM.match(text.lower()):
        return None
    if code := _codes_by_name().get(squeezed(text)):
        return _parsed(code)
    try:
        datum = Datum.from_name(text)
        # PROJ would settle for any datum with a similar name.
        return CRS(GeographicCRS(datum.name, datum)) if squeezed(datum.name) == squeezed(text) else None
    except (CRSError, UnicodeError):
        return None


def crs_columns(layer: Layer) -> list[str]:
    """The columns that may name the CRS of the coordinates in use, likeliest first."""
    own = {word for header in layer.used.values() for word in words(header)}
    others = {word for header in layer.columns if axis_of(header) for word in words(header)} - own
    found = []
    for header in layer.columns:
        foreign = " ".join(word for word in words(header) if word not in own)
        if _NAMES_A_CRS.search(_spaced(header)) and not _OF_SOMETHING_ELSE.search(foreign):
            found.append(header)
    # As dec_coord_datum goes with dec_lat, and coord_datum with lat.
    return sorted(found, key=lambda h: len(others & set(words(h))) - len(own & set(words(h))))


def _in_column(layer: Layer, header: str, records: Ints) -> list[Statement]:
    cells = [str(cell).strip() for cell in layer.cells(header, records)]
    texts = [text for text in dict.fromkeys(cells) if not is_blank(text)]
    if len(texts) > _MOST_VALUES:
        return []
    where, array = f"the column {quoted(header)}", np.array(cells, dtype=object)
    of_datums = "datum" in squeezed(header)
    statements, unknown = [], []
    for text in texts:
        crs = _crs_called(text)
        if of_datums and re.fullmatch(r"[\d.]+", text) and not (crs and crs.is_geographic):
            continue  # a year or a height
        if crs or _SCRAMBLED.search(_spaced(text)):
            statements.append(Statement(text, where, crs, array == text))
        elif not (_is_date(text) or _NO_DATUM.match(text.lower())):
            unknown.append(text)
    if unknown and layer.used and layer.crs is None:
        layer.warnings.append(
            f"{named(unknown, 5)} in {where} is no datum or CRS that is known, and is not applied. "
            "If it is one, write its EPSG code there."
        )
    return statements


def _in_notes(layer: Layer, notes: list[str], where: str, count: int) -> list[Statement]:
    """What headers or title lines say, if they all say the same."""
    found: dict[str, tuple[str, CRS | None]] = {}
    for note in notes:
        key, _, value = re.sub("[:=\t]", "\n", note, count=1).partition("\n")
        keyed = _NAMES_A_CRS.search(_spaced(key)) and not _OF_SOMETHING_ELSE.search(_spaced(key))
        is_year = "datum" in key.lower() and re.fullmatch(r"[\d\W]*", value)
        if (
            keyed
            and value.strip()
            and not is_year
            and (crs := _crs_called(" ".join(value.split()).strip(",;:")))
        ):
            found[crs.name] = note, crs
        elif _SCRAMBLED.search(_spaced(note)):
            found[""] = note, None
        else:
            expected = bool(keyed) or (axis_of(note) is not None and len(words(note)) < 4)
            for crs in filter(None, (_parsed(str(code)) for code in _datums_in(note, expected))):
                found[crs.name] = note, crs
    # A projected CRS, and beside it the name of its datum.
    for _, crs in list(found.values()):
        if crs and crs.is_projected and crs.geodetic_crs:
            found.pop(crs.geodetic_crs.name, None)
    if len(found) > 1 and not all(crs and crs.to_epsg() in _MODERN for _, crs in found.values()):
        layer.warnings.append(
            f"{named(found)} are all named in {where}, so none is applied. Check which the positions are in."
        )
        return []
    return [Statement(note.strip(), where, crs, np.ones(count, bool)) for note, crs in found.values()]


def datums_named(lines: list[str]) -> list[CRS]:
    """The datums that free text mentions."""
    codes = dict.fromkeys(code for line in lines for code in _datums_in(line, False))
    return [crs for code in codes if (crs := _parsed(str(code))) and crs.is_geographic]


def read_statements(layer: Layer, records: Ints, in_degrees: bool) -> list[Statement]:
    """At most one for each point. A row's own beats its header's, which beats the title's."""
    if layer.settled:
        return []
    in_columns = [found for header in crs_columns(layer) for found in _in_column(layer, header, records)]
    labels = [layer.label(header) for header in layer.used.values()]
    in_headers = _in_notes(layer, labels, "the header", len(records))
    in_titles = _in_notes(layer, layer.titles, "the notes round the table", len(records))
    # A header that names a datum speaks of this very column, and a datum column may speak of another.
    several_pairs = sum(axis_of(header) is not None for header in layer.columns) > 3
    every = [*in_headers, *in_columns] if several_pairs else [*in_columns, *in_headers]
    every += in_titles
    projected = [found for found in every if found.crs and found.crs.is_projected]
    every = ([] if in_degrees else projected) + [found for found in every if found not in projected]
    statements, free = [], np.ones(len(records), bool)
    for found in every:
        if (rows := found.rows & free).any():
            statements.append(Statement(found.text, found.where, found.crs, rows))
            free &= ~rows
    return statements
