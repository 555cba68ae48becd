"""Case and punctuation, by regular expressions over a letter for each character's class."""

import re
import unicodedata

_APOSTROPHES = "'`\u00b4\u2018\u2019\uff07"
_SPECIAL_WORD = re.compile("(</?s>|<unk>|<UNK>)")
# A mark stays if it is a joiner between a letter or a digit and a letter, or a separator between digits.
_STAYS = re.compile("[ad]|(?<=[ad])j(?=a)|(?<=d)s(?=d)")


def with_characters_changed(text: str, case: str | None, removes_punctuation: bool) -> str:
    """Return a text in one case, without punctuation, or both. Its special words stay as they are."""
    parts = _SPECIAL_WORD.split(text)
    for place in range(0, len(parts), 2):
        if removes_punctuation:
            parts[place] = f" {_without_punctuation(parts[place])} "
        if case is not None:
            parts[place] = parts[place].lower() if case == "lower" else parts[place].upper()
    return " ".join(re.findall(r"\S+", "".join(parts), re.ASCII))


def _without_punctuation(text: str) -> str:
    visible = [character for character in text if _class_of(character) is not None]
    classes = "".join(_class_of(character) or "" for character in visible)
    staying = {match.start() for match in _STAYS.finditer(classes)}
    kept = "".join(character if place in staying else " " for place, character in enumerate(visible))
    return re.sub(f"[{_APOSTROPHES}]", "'", kept)


def _class_of(character: str) -> str | None:
    """Return a for a letter, d for a digit, j for a joiner, s for a separator, a space, or None if unseen."""
    if character in _APOSTROPHES + "\u00b7\u05f3\u05f4\u200c\u200d":
        return "j"
    if character in ".,:":
        return "s"
    if character.isdecimal():
        return "d"
    category = unicodedata.category(character)
    if character == "\u200b" or (re.match("[PSZ]|Cc", category) and character != "\u2581"):
        return " "
    return None if category in ("Cf", "Me") or "\ufe00" <= character <= "\ufe0f" else "a"
