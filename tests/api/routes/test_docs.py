import re


def test_the_examples_work_on_the_demo(client):
    paths = client.get("/openapi.json").json()["paths"]
    for method, path in [
        ("post", "/v1/routes"),
        ("post", "/v1/trips"),
        ("post", "/v1/fleet-plans"),
        ("post", "/v1/tours"),
        ("post", "/v1/telemetry"),
        ("put", "/v1/fleet/{vehicle_id}"),
        ("put", "/v1/stations/{station_id}"),
        ("put", "/v1/vehicles/{model_id}"),
    ]:
        examples = paths[path][method]["requestBody"]["content"]["application/json"]["examples"]
        assert examples
        for example in examples.values():
            answer = client.request(method, re.sub("{.*}", "new", path), json=example["value"])
            assert answer.is_success, answer.text
    (tour,) = client.get("/v1/tours").json()["items"]
    content = paths["/v1/tours/{tour_id}/progress"]["post"]["requestBody"]["content"]
    progress = content["application/json"]["examples"]["van"]["value"]
    assert client.post(f"/v1/tours/{tour['id']}/progress", json=progress).is_success
    trips = client.get("/v1/trips").json()["items"]
    assert trips and all(trip["route"]["stops"] for trip in trips)


def test_the_docs_page_needs_nothing_from_elsewhere(client):
    assets = re.findall(r'(?:src|href)="([^"]+)"', client.get("/docs").text)
    assert assets and all(url.startswith("/") and client.get(url).is_success for url in assets)
    assert client.get("/readyz").json()["demo"] is True
