import loiterplan
from support.cases import SAMPLES, survey_of


def test_the_demo_needs_the_two_aircraft_that_the_readme_shows():
    plan = loiterplan.plan(SAMPLES / "farm.csv", config=SAMPLES / "farm.toml", seed=3)
    assert (plan.summary["served"], len(plan.orbits)) == (103, 2)


def test_the_papers_method_serves_someone_where_its_centre_hears_no_one():
    survey = survey_of([(-3000, 0), (3000, 0)])
    assert loiterplan.plan(survey, home=(47.0, 8.0), uavs=1, method="paper").summary["served"] == 1
