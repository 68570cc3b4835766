"""`netzbill sheets`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from netzbill_cli import output
from netzbill_cli.output import counted, say, show

if TYPE_CHECKING:
    from netzbill_reports.sheets.sheet_listing import Listing

app = typer.Typer(help="List, show and check price sheets and national rates.", rich_markup_mode=None)

Workspace = Annotated[Path | None, typer.Option(metavar="DIR", help="Also use this workspace's sheets and rates.")]


@app.callback(invoke_without_command=True)
def list_sheets(context: typer.Context, workspace: Workspace = None) -> None:
    context.obj = workspace
    if context.invoked_subcommand is None:
        from netzbill_reports.sheets import sheet_listing
        from netzbill_workspace import sheet_files

        output.table(sheet_listing.EDITIONS_HEADER, sheet_listing.editions(sheet_files.read_all(workspace)))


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

    files = sheet_files.read_all(workspace or context.obj)
    national = sheet_files.prices_of(files).national
    chosen = sheet_listing.chosen(files, name.lower(), year)
    if toml:
        # A Windows pipe would turn what its code page lacks into question marks; TOML is UTF-8.
        typer.echo(chosen[-1].file.text.encode(), nl=False)
    elif name.lower() == NATIONAL:
        _print([sheet_listing.of_national(national, year)])
    else:
        _print([sheet_listing.of_sheet(one.content, national) for one in chosen if isinstance(one.content, Sheet)])


@app.command()
def check(file: Annotated[Path, typer.Argument(metavar="FILE", help="A sheet, or a file of national rates.")]) -> None:
    """Check a file. Errors name their line and exit with 2; warnings say what looks wrong."""
    from netzbill_workspace import sheet_files, sheet_warnings

    entry = sheet_files.read_file(file, str(file))
    warnings = sheet_warnings.warnings(entry, sheet_files.prices_of(list(sheet_files.shipped_files())).national)
    for warning in warnings:
        say(f"Warning: {warning}")
    show(f"{file} is valid" + (f", with {counted(len(warnings), 'warning')}." if warnings else "."))
