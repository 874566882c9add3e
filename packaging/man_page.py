#!/usr/bin/python3
"""Prints a man page, made from a program's --help and the pages in docs/, so that it cannot drift from either."""
import argparse
import os
import re
import subprocess
import sys
import time
from collections.abc import Iterator
from pathlib import Path

SUMMARIES = {
    "bfdxd.8": "run Bidirectional Forwarding Detection on pinned DPDK cores",
    "bfdxctl.1": "show and change the sessions of a running bfdxd",
    "bfdx-bench.1": "measure the worker loop of bfdxd",
    "bfdx-mibgen.1": "print a MIB file of bfdx",
    "bfdx.toml.5": "the config file of bfdxd",
}
# The page in docs/ to read next.
MANUALS = {"bfdxd.8": "install.md", "bfdxctl.1": "troubleshooting.md", "bfdx-bench.1": "performance.md",
           "bfdx-mibgen.1": "snmp.md", "bfdx.toml.5": "routing-daemons.md"}


def definition(term: str, meaning: str) -> str:
    return f"\n{term}\n: {meaning}\n"


def literal(text: str) -> str:
    return re.sub(r"([\\`*_\[\]<>])", r"\\\1", text)


def help_of(command: list[str]) -> str:
    # bfdx-mibgen has no --help, and answers it with its usage as an error.
    text = subprocess.run([*command, "--help"], stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True).stdout
    if "usage: " not in text.lower():
        raise SystemExit(f"{' '.join(command)} --help printed no usage: {text}")
    return text


def describe_command(command: list[str]) -> str:
    """The synopsis and options of a command, and then those of its subcommands."""
    text, _, subcommands = help_of(command).partition("\nSubcommands:\n")
    synopsis, prose, options = "", "", ""
    for line in re.sub(r"\n {20,}", "  ", text).splitlines():
        if line.lower().startswith("usage: "):
            synopsis = f"`{line[len('usage: '):]}`\n"
        elif line.startswith(" "):
            term, meaning = split_option(line.strip())
            if len(command) == 1 or "--help" not in term:
                options += definition(f"`{term}`", literal(meaning))
        elif not line.endswith(":"):
            prose += literal(line) + "\n"
    if len(command) == 1:
        page = f"# SYNOPSIS\n\n{synopsis}\n# DESCRIPTION\n\n{prose}\n"
        page += ("# OPTIONS\n" + options if options else "") + ("\n# COMMANDS\n" if subcommands else "")
    else:
        page = f"\n## {' '.join(command[1:])}\n\n{synopsis}\n{prose}{options}"
    return page + "".join(describe_command([*command, name]) for name in re.findall(r"^  (\S+)", subcommands, re.M))


def split_option(line: str) -> tuple[str, str]:
    term, gap, meaning = line.partition("  ")
    if not gap:  # A flag that fills CLI11's column leaves only one space.
        term, meaning = line[:27], line[27:]
    return re.sub(r",(?=-)", ", ", term.replace("{false}", "")), meaning.strip()


def sections(page: Path) -> Iterator[tuple[str, str]]:
    """Each heading down to the third level, with the text under it."""
    _, *parts = re.split(r"(?:\A#|^###?) (.*)\n", page.read_text(encoding="utf-8"), flags=re.M)
    return zip(parts[::2], parts[1::2])


def table_as_definitions(table: re.Match[str]) -> str:
    """A table of sentences does not fit a terminal."""
    headings, _, *rows = ([cell.strip() for cell in re.split(r"(?<!\\)\|", line)[1:-1]]
                          for line in table[0].splitlines())

    def meaning(row: list[str]) -> str:
        labelled = [f"{heading}: {cell}" for heading, cell in zip(headings[1:-1], row[1:-1]) if cell]
        return " ".join(sentence.rstrip(".") + "." for sentence in (row[-1], *labelled) if sentence)

    return "".join(definition(row[0], meaning(row)) for row in rows)


def from_docs(page: str, docs: Path) -> list[tuple[str, str]]:
    command_line, snmp = dict(sections(docs / "command-line.md")), dict(sections(docs / "snmp.md"))
    match page:
        case "bfdxd.8":
            return [("Running", command_line["bfdxd"])]
        case "bfdxctl.1":
            return [("Usage" if title == "bfdxctl" else title, text) for title, text in command_line.items()
                    if title != "bfdxd" and text.strip()]
        case "bfdx-mibgen.1":
            return [("MIB files", snmp["MIB files"])]
        case "bfdx.toml.5":
            (_, opening), *rest = sections(docs / "configuration.md")
            return [("Description", opening), *rest, ("[snmp]", snmp["Settings"])]
    return []


def markdown(page: str, program: str | None, docs: Path, installed_docs: str) -> str:
    def link(found: re.Match[str]) -> str:
        return f"`{found[2]}`" if found[1] == found[2] else f"{found[1]} (`{found[2]}`)"

    text = f"# NAME\n\n{page[:-2]} - {SUMMARIES[page]}\n\n"
    if program:
        text += describe_command([os.path.abspath(program)]).replace(os.path.abspath(program), page[:-2])
    for title, body in from_docs(page, docs):
        body = re.sub(r"(?:^\|.*\n)+", table_as_definitions, body, flags=re.M)
        body = re.sub(r"\[([^]]+)\]\((?:\.\./)?([^)#]+)[^)]*\)", link, body)
        text += f"\n# {literal(title if '[' in title else title.upper())}\n{body}"
    others = ", ".join(f"**{other[:-2]}**({other[-1]})" for other in SUMMARIES if other != page)
    return text + f"\n# SEE ALSO\n\n{others}\n\n`{MANUALS[page]}` and the other pages in `{installed_docs}`\n"


def for_terminals(roff: str) -> str:
    """Bold for code, which a terminal shows no other way, headings that whatis can read, and no split names."""
    roff = re.sub(r"^(\.S[HS])\n", r"\1 ", roff.replace(r"\fC", r"\fB"), flags=re.M)
    return roff.replace(".SH NAME\n.LP\n", ".nh\n.ad l\n.SH NAME\n")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("page", choices=SUMMARIES)
    parser.add_argument("program", nargs="?")
    for flag in ("--lowdown", "--docs", "--installed-docs", "--version"):
        parser.add_argument(flag, required=True)
    options = parser.parse_args()

    built = time.gmtime(int(os.environ.get("SOURCE_DATE_EPOCH", time.time())))
    header = {"title": options.page[:-2].upper(), "section": options.page[-1], "source": f"bfdx {options.version}",
              "date": time.strftime("%Y-%m-%d", built)}
    text = markdown(options.page, options.program, Path(options.docs), options.installed_docs)
    roff = subprocess.check_output([options.lowdown, "-s", "-Tman", "--out-no-smarty",
                                    *(f"-M{key}={value}" for key, value in header.items())],
                                   input=text, encoding="utf-8")
    sys.stdout.buffer.write(for_terminals(roff).encode())


if __name__ == "__main__":
    main()
