from dataclasses import replace

import numpy as np
import pytest

from app.navigation.gazetteer import Gazetteer, Towns, words_of
from app.roads.names import Names, Sign, Town, TownKind
from app.roads.network import Network
from tests.support.maps import Road, at, line, road_map

TOWNS = Towns([Town("Évora", *at(0), TownKind.TOWN), Town("Łódź", *at(40), TownKind.CITY)])


@pytest.fixture(scope="module")
def streets():
    """Two towns have a street of the same name, and the first has it in two pieces."""
    junctions = {n: (east, 0) for n, east in enumerate([0, 1, 3, 4, 39, 40])}
    signs = [Sign("Rua São João"), Sign("Rua São João Novo"), Sign(ref="N 18")]
    names = Names.of(signs, np.repeat([0, 0, 1, 2, 0], 2), [])
    drawn = replace(road_map(junctions, [Road(n, n + 1) for n in range(5)]), names=names)
    return Gazetteer.of_streets(Network.build(drawn, name="streets"), TOWNS)


def found(gazetteer, query, near=None):
    return [(place.name, place.town) for place in gazetteer.search(query, near, 10)]


def test_case_accents_and_punctuation_make_no_difference():
    assert words_of("L’Haÿ-les-ROSES, Straße A1") == ["lhay", "les", "roses", "strasse", "a", "1"]
    assert found(Gazetteer.of_towns(TOWNS), "LODZ") == [("Łódź", None)]


def test_a_street_is_listed_once_for_each_town_with_whole_names_first(streets):
    assert found(streets, "rua sao joao", near=at(50)) == [
        *(("Rua São João", "Łódź"), ("Rua São João", "Évora"), ("Rua São João Novo", "Évora"))
    ]
    assert streets.search("joao evora", None, 1)[0].point == pytest.approx(at(2), abs=1e-5)


def test_a_town_narrows_the_search_but_is_not_enough(streets):
    assert found(streets, "são jo, lodz") == [("Rua São João", "Łódź")]
    assert [name for name, _ in found(streets, "n18")] == ["N 18"]
    assert found(streets, "evora") == found(streets, "?!") == []


def test_a_map_with_no_names_finds_nothing():
    nowhere = Towns([])
    assert found(Gazetteer.of_streets(line(0, 1), nowhere), "a") == []
    assert found(Gazetteer.of_towns(nowhere), "a") == found(Gazetteer.of_stations([], nowhere), "a")
