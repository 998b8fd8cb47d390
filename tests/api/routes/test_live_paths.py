from app.stations.station import Station
from tests.support.line_world import station


def test_a_stored_station_whose_id_ends_in_live_is_still_read_and_put(line):
    line.app.state.voltway.stations.put(Station(id="yard/live", **station()))
    assert line.put("/v1/stations/yard/live", json=station(3)).status_code == 200
    assert line.get("/v1/stations/yard/live").json()["chargers"][0]["count"] == 3
    assert line.get("/v1/stations/yard/live/live").json()["station_id"] == "yard/live"
    assert line.get("/v1/stations/mid/live").json()["pools"] == []
