"""`netzbill sheets`."""

import re
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from netzbill.problems import Unusable
from netzbill_cli import output, suggestions
from netzbill_cli.output import counted, say, show

if TYPE_CHECKING:
    from netzbill_reports.sheets.sheet_listing import Listing
    from netzbill_workspace.sheet_files import PriceFile

app = typer.Typer(help="List, show, import and check price sheets and national rates.", rich_markup_mode=None)

Workspace = Annotated[
    Path | None,
    typer.Option(
        metavar="DIR",
        help="Also use this workspace's sheets and rates. Default: the current folder, if it is one.",
        callback=suggestions.use_workspace,
    ),
]


def _files(workspace: Path | None) -> "list[PriceFile]":
    """A fault in a workspace that nobody named must not hide the shipped sheets."""
    from netzbill_workspace import sheet_files

    if workspace is None and Path("netzbill.toml").is_file():
        try:
            return sheet_files.read_all(Path())
        except Unusable as unusable:
            say(f"Warning: this workspace's sheets are left out.\n{unusable}")
    return sheet_files.read_all(workspace)


def _print_file(text: str) -> None:
    # A Windows pipe would turn what its code page lacks into question marks; TOML is UTF-8.
    typer.echo(text.encode(), nl=False)


@app.callback(invoke_without_command=True)
def list_sheets(context: typer.Context, workspace: Workspace = None) -> None:
    context.obj = workspace
    if context.invoked_subcommand is None:
        from netzbill_reports.sheets import sheet_listing

        output.table(sheet_listing.EDITIONS_HEADER, sheet_listing.editions(_files(workspace)))


def _print(listings: "list[Listing]") -> None:
    from netzbill_reports.sheets.sheet_listing import PRICES_HEADER

    for index, listing in enumerate(listings):
        if index:
            show()
        show("\n".join(listing.heading))
        for section in listing.sections:
            show(f"\n{section.title}")
            output.table(PRICES_HEADER, section.rows)


@app.command("show")
def show_sheet(
    context: typer.Context,
    name: Annotated[str, typer.Argument(metavar="NAME", help="A sheet, or national.")],
    toml: Annotated[bool, typer.Option("--toml", help="Print the newest edition's file, to copy and edit.")] = False,
    year: Annotated[int | None, typer.Option(min=1998, max=2099, help="Only the editions of this year.")] = None,
    workspace: Workspace = None,
) -> None:
    """Show every price of a sheet, net and gross, with the names that contracts and orders use."""
    from netzbill.prices.sheet import NATIONAL, Sheet
    from netzbill_reports.sheets import sheet_listing
    from netzbill_workspace import sheet_files

    workspace = workspace or context.obj
    # Only the shipped national file shows every table's form.
    files = sheet_files.read_all(workspace) if toml and name.lower() == NATIONAL else _files(workspace)
    national = sheet_files.prices_of(files).national
    chosen = sheet_listing.chosen(files, name.lower(), year)
    if toml:
        _print_file(chosen[-1].file.text)
    elif name.lower() == NATIONAL:
        _print([sheet_listing.of_national(national, year, sheet_listing.national_sources(files))])
    else:
        _print([sheet_listing.of_sheet(one.content, national) for one in chosen if isinstance(one.content, Sheet)])


@app.command("import")
def import_sheet(
    context: typer.Context,
    file: Annotated[Path, typer.Argument(metavar="FILE", help="An electronic price sheet (CSV, XLSX) or a PRICAT.")],
    name: Annotated[str, typer.Option("--name", metavar="NAME", help="What contracts will call the sheet.")],
    year: Annotated[int, typer.Option("--year", metavar="YEAR", min=1998, max=2099, help="The year of its prices.")],
) -> None:
    """Print a sheet file made from an electronic price sheet.

    What has no place in it, and what only the printed sheet says, is a comment in the file and a warning.
    """
    from netzbill.prices.sheet import NAME_PATTERN, NATIONAL
    from netzbill_workspace import sheet_files
    from netzbill_workspace.sheet_import.importing import sheet_from

    name = name.lower()
    if not re.fullmatch(NAME_PATTERN, name) or name == NATIONAL:
        raise typer.BadParameter(f"use up to 40 letters, digits and hyphens, and not {NATIONAL}", param_hint="--name")
    imported = sheet_from(file, name, year, sheet_files.prices_of(_files(context.obj)).national)
    _print_file(imported.text)
    for warning in imported.warnings:
        output.report(warning)


@app.command()
def check(file: Annotated[Path, typer.Argument(metavar="FILE", help="A sheet, or a file of national rates.")]) -> None:
    """Check a file. Errors name their line and exit with 2; warnings say what looks wrong."""
    from netzbill_workspace import sheet_files, sheet_warnings

    entry = sheet_files.read_file(file, str(file))
    warnings = sheet_warnings.warnings(entry, sheet_files.prices_of(list(sheet_files.shipped_files())).national)
    for warning in warnings:
        say(f"Warning: {warning}")
    show(f"{file} is valid" + (f", with {counted(len(warnings), 'warning')}." if warnings else "."))
