"""`asympt derive`."""

from argparse import Namespace

from ...errors import InputError
from ...export.derivation import derive
from ..arguments import pick, read_case
from ..output import print_result


def run(options: Namespace) -> None:
    if options.set and not options.case:
        raise InputError("--set needs a CASE")
    derivation = derive(
        options.kind,
        case=read_case(options) if options.case else None,
        effects=options.effects
        and [effect.strip() for effect in options.effects.split(",")],
        **pick(options, "order", "dimension"),
    )
    text = getattr(derivation, options.format)()
    print_result(
        options, text, {"kind": options.kind, "format": options.format, "text": text}
    )
