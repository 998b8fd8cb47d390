"""Defines the `voltway partners` commands, which connect charging networks over OCPI."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer
from rich.table import Column, Table

from app.cli.options import Data, Json, load_settings
from app.cli.terminal import plain, show, show_json, stdout

if TYPE_CHECKING:
    from app.service.roaming.partners import Partner, Partners

commands = typer.Typer(help="Connect charging networks over OCPI.", no_args_is_help=True)

Id = Annotated[str, typer.Argument(metavar="ID", help="The partner's id, as `list` shows it.")]


@commands.command()
def add(
    token: Annotated[
        str,
        typer.Option(prompt=True, hide_input=True, help="OCPI's token A. Asked for if not given."),
    ],
    versions_url: Annotated[
        str | None,
        typer.Argument(help="The operator's. Leave it out to let the operator register with us."),
    ] = None,
    encode_token: Annotated[bool, typer.Option(help="Send tokens in Base64.")] = True,
    data: Data = None,
    as_json: Json = False,
) -> None:
    """Register with an operator. The server must be running, since the operator calls it back."""
    from app.service.field_errors import validated
    from app.service.roaming.partners import PartnerRequest

    given = {"versions_url": versions_url, "token": token, "encode_token": encode_token}
    with _partners(data) as partners:
        _show(partners.add(validated(PartnerRequest, given)), as_json)


@commands.command("list")
def list_partners(data: Data = None, as_json: Json = False) -> None:
    """List the partners, with how their pulls are going."""
    from app.service.roaming.partners import MAX_PARTNERS

    with _partners(data) as partners:
        listed = partners.page(limit=MAX_PARTNERS)["items"]
    if as_json:
        show_json({"partners": [each.model_dump(mode="json") for each in listed]})
    elif listed:
        names = ("Name", "Parties", "Status", "Last pull")
        table = Table(Column("Id", no_wrap=True), *(Column(n, overflow="fold") for n in names))
        for each in listed:
            pull = each.last_error or (f"{each.pulled_at:%Y-%m-%d %H:%M}" if each.pulled_at else "")
            cells = str(each.id), each.name or "", " ".join(each.parties), each.status, pull
            table.add_row(*map(plain, cells))
        stdout.print(table)
    else:
        show("There are no partners.")


@commands.command()
def renew(partner_id: Id, data: Data = None, as_json: Json = False) -> None:
    """Exchange the tokens of both sides for new ones. The server must be running."""
    with _partners(data) as partners:
        _show(partners.renew(partner_id), as_json)


@commands.command()
def remove(partner_id: Id, data: Data = None, as_json: Json = False) -> None:
    """Remove a partner. Its token stops working at once, and its stations stay."""
    with _partners(data) as partners:
        partners.remove(partner_id)
    if as_json:
        show_json({"removed": partner_id})
    else:
        show("The partner is removed.")


@contextmanager
def _partners(data: Path | None) -> Iterator["Partners"]:
    from app.service.voltway import open_voltway

    with open_voltway(load_settings(data)) as voltway:
        yield voltway.roaming.partners


def _show(partner: "Partner", as_json: bool) -> None:
    if as_json:
        show_json(partner.model_dump(mode="json"))
    else:
        show(f"The partner {partner.id} is {partner.status}.")
