"""An SVG file's elements, with their styles and their links resolved.

Nothing outside the file is opened: the XML parser has no way to fetch an entity, and a
link to another file is refused.
"""

import re
from collections import defaultdict
from pathlib import Path
from xml.etree.ElementTree import Element, fromstring

from ...errors import InputError
from ...limits import MAX_DRAWING_BYTES
from ...messages import quote
from ..text import decode, read_bytes
from .sketch import check_depth, check_entities

Style = dict[str, str]

_COMMENT = re.compile(r"/\*.*?\*/|!important", re.DOTALL)
_ENTITY = re.compile(r"""<!ENTITY\s+[^"'>]*("[^"]*"|'[^']*')""")
_NUMBER = re.compile(r"\d*\.\d+|\d+")
#: A long path counts as many entities, so that it is refused before it is parsed.
_NUMBERS_PER_ENTITY = 4
#: Illustrator names its namespaces by entities, which hold no more than an address.
_LONGEST_ENTITY = 1000


class SvgFile:
    """The tree of elements, whose tags and attributes have lost their namespaces."""

    def __init__(self, path: Path) -> None:
        text = decode(read_bytes(path, MAX_DRAWING_BYTES)).lstrip()
        if "<svg" not in text and ":svg" not in text:
            raise InputError("this is not an SVG drawing")
        check_entities(text.count("<") / 2)
        if any(
            "&" in one or len(one) > _LONGEST_ENTITY for one in _ENTITY.findall(text)
        ):
            raise InputError(
                "the drawing has XML entities that hold others, or are long"
            )
        self.root = fromstring(text)
        self._by_id: dict[str, Element] = {}
        #: By selector, the declarations of the style sheets.
        self._rules: dict[str, Style] = defaultdict(dict)
        for element in self.root.iter():
            element.tag = _bare(element.tag)
            element.attrib = {_bare(key): one for key, one in element.attrib.items()}
            self._by_id.setdefault(element.get("id", ""), element)
            if element.tag == "style":
                self._add_rules(element.text or "")
        check_entities(self._count(self.root, {}, depth=0))

    def _add_rules(self, sheet: str) -> None:
        for rule in _COMMENT.sub("", sheet).split("}"):
            selectors, _, body = rule.partition("{")
            for selector in selectors.split(","):
                self._rules[selector.strip()] |= _declarations(body)

    def style(self, element: Element) -> Style:
        """An element's attributes, overruled by the sheets and then by its style."""
        classes = [f".{name}" for name in element.get("class", "").split()]
        selectors = [
            "*",
            element.tag,
            *classes,
            *(element.tag + one for one in classes),
        ]
        style = dict(element.attrib)
        for selector in (*selectors, f"#{element.get('id')}"):
            style |= self._rules.get(selector, {})
        return style | _declarations(_COMMENT.sub("", element.get("style", "")))

    def target(self, link: str) -> Element:
        """The element to which an `href` or a `url(...)` leads."""
        address = link.strip().removeprefix("url(").removesuffix(")").strip("\"' ")
        file, _, name = address.partition("#")
        if file:
            raise InputError(
                f"the drawing links to {quote(file)}, and linked files are not read; "
                "embed the shapes"
            )
        if not name or name not in self._by_id:
            raise InputError(f"the drawing is damaged: it has no element {quote(name)}")
        return self._by_id[name]

    def _count(self, element: Element, known: dict[Element, int], depth: int) -> int:
        """The elements, with each use of another counted. `known` remembers them."""
        check_depth(depth)
        if element not in known:
            inner = list(element)
            if element.tag == "use":
                inner = [self.target(element.get("href", ""))]
            data = element.get("d", "") + element.get("points", "")
            own = 1 + len(_NUMBER.findall(data)) // _NUMBERS_PER_ENTITY
            known[element] = own + sum(
                self._count(one, known, depth + 1) for one in inner
            )
        return known[element]


def _bare(name: str) -> str:
    return name.rpartition("}")[2]


def _declarations(text: str) -> Style:
    parts = (one.partition(":") for one in text.split(";"))
    return {key.strip(): value.strip() for key, _, value in parts if value}
