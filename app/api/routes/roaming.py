"""Endpoints that connect charging networks as roaming partners, and remove them."""

from typing import Annotated

from fastapi import APIRouter, Query

from app.api.dependencies import PageQuery, Service
from app.service.pages import Page
from app.service.roaming.partners import Partner, PartnerRequest

router = APIRouter(prefix="/roaming-partners", tags=["Roaming"])


@router.post("", status_code=201)
def add_partner(body: PartnerRequest, voltway: Service) -> Partner:
    """Register with an operator over OCPI 2.2.1, and start the first pull.

    Without `versions_url`, nothing is called, and the operator may register with us using `token`.
    """
    return voltway.roaming.partners.add(body)


@router.get("")
def list_partners(query: Annotated[PageQuery, Query()], voltway: Service) -> Page[Partner]:
    """List roaming partners, oldest first, with how their pulls are going."""
    return voltway.roaming.partners.page(limit=query.limit, cursor=query.cursor)


@router.get("/{partner_id}")
def read_partner(partner_id: str, voltway: Service) -> Partner:
    return voltway.roaming.partners.read(partner_id)


@router.post("/{partner_id}/renew")
def renew_partner(partner_id: str, voltway: Service) -> Partner:
    """Exchange the tokens of both sides for new ones, and read the partner's endpoints again."""
    return voltway.roaming.partners.renew(partner_id)


@router.post("/{partner_id}/pull", status_code=202)
def pull_from_partner(partner_id: str, voltway: Service) -> Partner:
    """Have all of a partner's locations and tariffs pulled again, without waiting for that."""
    return voltway.roaming.partners.pull_now(partner_id)


@router.delete("/{partner_id}", status_code=204)
def remove_partner(partner_id: str, voltway: Service) -> None:
    """Remove a partner, and cancel what it holds for us. Its stations stay, without live status."""
    voltway.roaming.partners.remove(partner_id)
