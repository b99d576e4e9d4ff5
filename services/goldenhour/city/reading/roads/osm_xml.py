"""Reading OpenStreetMap's XML, streamed by expat.

libosmium is not used, since it misses what Overpass and editors add: positions inside ways,
negative ids, deleted elements, and the remark that marks a partial reply.
"""

from pathlib import Path
from xml.parsers import expat

from goldenhour.base import InputError, Progress
from goldenhour.city.reading.roads.osm_elements import Elements, Member, refuse_partial_reply

MAX_XML_DEPTH = 100

_KINDS = ("node", "way", "relation")


def strict_parser(source: str) -> expat.XMLParserType:
    """A parser that refuses entities, which can make a small file unpack without end."""

    def refuse(*_: object) -> None:
        raise InputError(f"{source} declares an XML entity, which a map has no use for")

    parser = expat.ParserCreate()
    parser.EntityDeclHandler = refuse
    return parser


def check_depth(depth: int, source: str) -> None:
    if depth > MAX_XML_DEPTH:
        raise InputError(f"{source} is nested more than {MAX_XML_DEPTH} deep, which is the limit")


def read_osm_xml(plain: Path, elements: Elements, progress: Progress) -> None:
    parser = strict_parser(elements.source)
    reader = _Reader(elements, parser)
    parser.StartElementHandler, parser.EndElementHandler = reader.start, reader.end
    try:
        with plain.open("rb") as file:
            while block := file.read(2**20):
                progress.check()
                parser.Parse(block)
        parser.Parse(b"", True)
    except InputError:
        raise
    except expat.ExpatError as error:
        raise InputError(f"{elements.source} is cut off or is not valid XML ({error})") from None
    except (LookupError, ValueError, OverflowError) as error:
        problem = f"{error} is missing" if isinstance(error, KeyError) else error
        raise InputError(f"{elements.source}, line {parser.CurrentLineNumber}: {problem}") from None


class _Reader:
    def __init__(self, elements: Elements, parser: expat.XMLParserType) -> None:
        self._elements, self._parser = elements, parser
        self._depth = 0
        self._remark: list[str] = []
        self._begin({})

    def _begin(self, attributes: dict[str, str]) -> None:
        self._attributes = attributes
        self._tags: dict[str, str] = {}
        self._refs: list[int] = []
        self._lon_lat: list[float] = []
        self._members: list[Member] = []

    def start(self, name: str, attributes: dict[str, str]) -> None:
        self._depth += 1
        if name in _KINDS:
            self._begin(attributes)
        elif name == "nd" or name == "center":
            if "ref" in attributes:
                self._refs.append(int(attributes["ref"]))
            if "lat" in attributes:
                self._lon_lat += float(attributes["lon"]), float(attributes["lat"])
            elif self._lon_lat:
                self._lon_lat += float("nan"), float("nan")
        elif name == "tag":
            self._tags[attributes["k"]] = attributes["v"]
        elif name == "member":
            kind, role = attributes["type"][:1], attributes.get("role", "")
            self._members.append(Member(kind, int(attributes["ref"]), role))
        elif name == "remark":
            self._parser.CharacterDataHandler = self._remark.append
        check_depth(self._depth, self._elements.source)

    def end(self, name: str) -> None:
        self._depth -= 1
        if name == "remark":
            self._parser.CharacterDataHandler = None
            refuse_partial_reply("".join(self._remark), self._elements.source)
        facts = self._attributes
        if name not in _KINDS or facts.get("action") == "delete" or facts.get("visible") == "false":
            return
        element = int(facts["id"])
        if name == "node":
            self._elements.add_node(element, float(facts["lon"]), float(facts["lat"]), self._tags)
        elif name == "way":
            self._elements.add_way(element, self._refs, self._tags, self._way_lon_lat())
        else:
            self._elements.add_relation(element, self._members, self._tags, self._lon_lat)

    def _way_lon_lat(self) -> list[float]:
        """The way's positions, with NaN for any first nodes that Overpass cropped."""
        lacking = 2 * len(self._refs) - len(self._lon_lat) if len(self._lon_lat) > 2 else 0
        return [float("nan")] * lacking + self._lon_lat
