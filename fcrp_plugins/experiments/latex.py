"""Any text as LaTeX that prints it, and compiles without further packages."""

import unicodedata

_MARKS = {
    **{mark: f"\\{mark}" for mark in "&%$#_{}"},
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    **{mark: f"{{{mark}}}" for mark in "[*("},  # after a rule or a line break, they would begin an argument
    **{mark: f"$\\{name}$" for mark, name in {"≤": "le", "≥": "ge", "±": "pm", "∞": "infty", "→": "to"}.items()},
}
_KNOWN = "ßøØæÆœŒłŁı–—·×°€§"
_ACCENTS = "\u0300\u0301\u0302\u0303\u0304\u0306\u0307\u0308\u030a\u030b\u030c\u0327"  # which every font has
_GREEK = "αβγδεζηθικλμνξπρστυφχψωΓΔΘΛΞΠΣΥΦΨΩ"


def escaped(text: str) -> str:
    return "".join(map(_character, unicodedata.normalize("NFC", text)))


def _character(mark: str) -> str:
    plain = unicodedata.normalize("NFKD", mark)
    if mark in _MARKS:
        return _MARKS[mark]
    if mark.isspace() or not mark.isprintable():
        return " "
    if mark.isascii() or mark in _KNOWN or (mark < "\u0180" and plain[0].isascii() and plain[-1] in _ACCENTS):
        return mark
    if plain in _GREEK:
        name = unicodedata.name(plain).split()[-1].replace("LAMDA", "LAMBDA")
        return f"$\\{name.lower() if plain.islower() else name.title()}$"
    for tag, command in (("<sub>", "textsubscript"), ("<super>", "textsuperscript")):
        if unicodedata.decomposition(mark).startswith(tag):
            return f"\\{command}{{{escaped(plain)}}}"
    # XeLaTeX and LuaLaTeX take any character. pdfLaTeX would stop, and gets the nearest that it knows.
    nearest = escaped(plain.encode("ascii", "ignore").decode()) or "?"
    return f"{{\\ifdefined\\Umathcode {mark}\\else {nearest}\\fi}}"
