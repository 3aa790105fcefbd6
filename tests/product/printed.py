"""Compares the output that a page of the manual shows with the true output.

Words must agree exactly, `...` stands for any text, and spaces do not matter. A whole
number must agree exactly, and any other to one unit of its last digit. A value with an
error, `a ± b`, may be off by four errors more, since another processor rounds
differently and draws other random numbers. The error must have the right size.
"""

import re
from decimal import Decimal

NUMBER = r"-?\d+(?:\.\d*)?(?:e[-+]?\d+)?"
PIECE = re.compile(rf"(\.\.\.)|({NUMBER})(?:\s*±\s*({NUMBER}))?|(\S)")
#: Error estimates below this are mostly rounding, whose size depends on the machine.
ROUNDING = 1e-9


def last_digit(number):
    is_whole = number.lstrip("-").isdigit()
    return 0 if is_whole else 10.0 ** Decimal(number).as_tuple().exponent


def pattern(piece):
    ellipsis, value, error, character = piece
    if value:
        return rf"(?>({NUMBER}))" + (rf"\s*±\s*(?>({NUMBER}))" if error else "()")
    return ".*?" if ellipsis else re.escape(character)


def agrees(shown, printed):
    pieces = PIECE.findall(shown)
    found = re.fullmatch(r"\s*".join(map(pattern, pieces)), printed.strip(), re.DOTALL)
    if not found:
        return False
    numbers = [(value, error) for _, value, error, _ in pieces if value]
    true_numbers = zip(found.groups()[::2], found.groups()[1::2], strict=True)
    return all(
        number_agrees(*one, *true)
        for one, true in zip(numbers, true_numbers, strict=True)
    )


def number_agrees(value, error, true_value, true_error):
    allowed = last_digit(value) + 4 * float(error or 0)
    sizes = [max(float(one or 0), ROUNDING) for one in (error, true_error)]
    is_close = abs(float(value) - float(true_value)) <= allowed
    return is_close and max(sizes) <= 3 * min(sizes)
