"""Turn a C header's declarations, and the comment above each, into MyST for the reference."""

import re
from pathlib import Path

TITLE = re.compile(r"/\* ---- (.+?) ----(.*?)\*/\n", re.DOTALL)
# A comment, if there is one, and then the declarations up to a blank line outside their braces.
ITEM = re.compile(
    r"(?:^/\*((?:(?!\*/).)*)\*/\n)?"
    r"^((?:typedef|static|STRICTBAL_API) .*?[;}])(?: /\*[^\n]*)?\n(?=\n\S)",
    re.DOTALL | re.MULTILINE,
)
ARGUMENT = re.compile(r"^(\w+(?:, \w+)*) {2,}", re.MULTILINE)


def escaped(text: str) -> str:
    """Markdown's signs, outside backticks."""
    return re.sub(r"(`[^`]*`)|([*_<\[])", lambda m: m[1] or "\\" + m[2], " ".join(text.split()))


def prose(comment: str) -> str:
    """An indented paragraph is code, and lines of a name and two spaces describe arguments."""
    blocks = []
    for paragraph in re.sub(r"(?m)^ \* ?", "", comment).strip().split("\n\n"):
        first, *rest = ARGUMENT.split(paragraph)
        if paragraph.startswith("    "):
            blocks.append(paragraph)
        elif rest and not first:
            pairs = zip(rest[::2], rest[1::2], strict=True)
            blocks.append("\n".join(f"- `{name}`: {escaped(text)}" for name, text in pairs))
        else:
            blocks.append(escaped(paragraph))
    return "\n\n".join(blocks)


def entry(comment: str, code: str) -> str:
    if code.startswith("typedef"):
        names = re.findall(r"\} (\w+);|^typedef [^{\n]*\(\*(\w+)\)", code, re.MULTILINE)
        heads, kind, listing = map("".join, names), "type", f"```c\n{code}\n```"
    else:
        found = re.findall(r"^(?:STRICTBAL_API|static inline) ([^;{]*)", code, re.MULTILINE)
        heads, kind, listing = (" ".join(head.split()) for head in found), "function", ""
    opening = [f"````{{c:{kind}}} {head}\n" for head in heads]
    return "````\n\n".join(opening) + f"\n{prose(comment)}\n\n{listing}\n````"


def c_reference(header: Path) -> str:
    """Each titled section of the header, up to the one called Implementation."""
    _, *parts = TITLE.split(header.read_text(encoding="utf-8"))
    blocks = []
    for title, comment, body in zip(parts[::3], parts[1::3], parts[2::3], strict=True):
        if title == "Implementation":
            break
        blocks += [f"### {title}", prose(comment)]
        blocks += [entry(*item) for item in ITEM.findall(body + "end")]
    return "\n\n".join(blocks)
