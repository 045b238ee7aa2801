"""Any text as ASCII that LaTeX sets without a package, in its default font encoding."""

import re
import unicodedata

_MATH = {
    "−": "-", "±": r"\pm", "×": r"\times", "÷": r"\div", "·": r"\cdot", "•": r"\bullet",
    "≤": r"\leq", "≥": r"\geq", "≠": r"\neq", "≈": r"\approx", "∼": r"\sim", "∞": r"\infty",
    "→": r"\rightarrow", "←": r"\leftarrow", "↑": r"\uparrow", "↓": r"\downarrow",
    "†": r"\dagger", "‡": r"\ddagger", "★": r"\star", "∗": r"\ast", "√": r"\surd", "∑": r"\Sigma",
    "∆": r"\Delta", "∇": r"\nabla", "∂": r"\partial", "∈": r"\in", "ℓ": r"\ell", "ς": r"\varsigma",
    "°": r"^\circ", "′": "'", "⁄": "/",
}  # fmt: skip
_TEXT = {
    **{character: "\\" + character for character in "&%$#_{}"},
    **{character: f"${command}$" for character, command in _MATH.items()},
    "\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}",
    "<": r"\textless{}", ">": r"\textgreater{}", "|": r"\textbar{}", '"': r"\texttt{\char34}",
    # After a row's \\, the first two would be read as its arguments. The third forms ligatures.
    "[": "{[}", "*": "{*}", "`": "{}`",
    "–": "{}--{}", "—": "{}---{}", "‐": "-", "‘": "{}`", "’": "'", "“": "{}``", "”": "''",
    "…": r"\ldots{}", "§": r"\S{}", "ß": r"\ss{}", "æ": r"\ae{}", "Æ": r"\AE{}", "œ": r"\oe{}",
    "Œ": r"\OE{}", "ø": r"\o{}", "Ø": r"\O{}", "ł": r"\l{}", "Ł": r"\L{}", "ı": r"\i{}",
}  # fmt: skip
_ACCENTS = {
    "\u0300": "`", "\u0301": "'", "\u0302": "^", "\u0303": "~", "\u0304": "=", "\u0306": "u",
    "\u0307": ".", "\u0308": '"', "\u030a": "r", "\u030b": "H", "\u030c": "v", "\u0327": "c",
}  # fmt: skip
# Greek letters that look like Latin ones have no command.
_LATIN_TWINS = dict(zip("ΑΒΕΖΗΙΚΜΝΟΡΤΧο", "ABEZHIKMNOPTXo", strict=True))
_SCRIPTS = {"<super>": r"\textsuperscript", "<sub>": r"\textsubscript"}
_NEGATIVE = re.compile(r"(?<![\w)\]-])-(?=\.?\d)")


def latex_text(text: str) -> str:
    """A character that plain LaTeX lacks, such as a Chinese one, is shown by its code point."""
    signed = _NEGATIVE.sub("−", unicodedata.normalize("NFC", text))
    return "".join(map(_character, re.findall(r"-+|.", signed, re.DOTALL)))


def _character(character: str) -> str:
    if character.startswith("--"):  # They would join into a dash.
        return "{}".join(character)
    if character in _TEXT or character.isascii():
        return _TEXT.get(character, character)
    if character in _LATIN_TWINS:
        return _LATIN_TWINS[character]
    if greek := re.fullmatch(r"GREEK (SMALL|CAPITAL) LETTER (\w+)", _name(character)):
        name = greek[2].lower().replace("lamda", "lambda")
        return rf"$\{name if greek[1] == 'SMALL' else name.title()}$"
    parts = unicodedata.normalize("NFKD", character)
    base, marks = parts[0], parts[1:]
    if marks and base.isascii() and base.isalpha() and all(mark in _ACCENTS for mark in marks):
        for mark in marks:
            base = rf"\{_ACCENTS[mark]}{{{base}}}"
        return base
    if parts != character and not any(map(unicodedata.combining, parts)):
        plain = "".join(map(_character, parts))
        script = _SCRIPTS.get(unicodedata.decomposition(character).partition(" ")[0])
        return f"{script}{{{plain}}}" if script else plain
    return f"{{[}}U+{ord(character):04X}]"


def _name(character: str) -> str:
    """Only the 24 letters have commands, not the archaic ones."""
    return unicodedata.name(character, "") if "Α" <= character <= "ω" else ""
