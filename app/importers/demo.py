"""Locates the Arizona demo, a GMNS folder that also holds `stations.csv` and `demand.csv`."""

from pathlib import Path

from app.importers.table import Layout, read_table
from app.roads.geo import Point
from app.roads.names import Town, TownKind

DEMO_DIR = Path(__file__).parent.parent / "demo"


def read_demo_towns() -> dict[str, Town]:
    """Return the demo's towns by the ids of their nodes. Each of its nodes is one."""
    layout = Layout(("node_id", "name", "x_coord", "y_coord"))
    return {
        row.text("node_id"): Town(
            row.text("name"),
            row.number("y_coord", -90, 90),
            row.number("x_coord", -180, 180),
            TownKind.TOWN,
        )
        for row in read_table(DEMO_DIR / "node.csv", layout, [])
    }


def read_demo_demand() -> list[tuple[Point, Point, float]]:
    """Return the demo's origin and destination pairs, each with its share of all trips."""
    place = {node_id: Point(town.lat, town.lon) for node_id, town in read_demo_towns().items()}
    pairs = read_table(DEMO_DIR / "demand.csv", Layout(("origin", "destination", "share")), [])
    return [
        (place[row.text("origin")], place[row.text("destination")], row.number("share", 0, 1))
        for row in pairs
    ]
