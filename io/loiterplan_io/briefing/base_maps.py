"""Base maps that need no key, each with the credit that its terms ask for."""

from loiterplan_io.plan.document import Origin


def _link(address: str, text: str) -> str:
    return f'<a href="https://{address}" target="_blank" rel="noopener">{text}</a>'


_EOX = "https://tiles.maps.eox.at/wmts/1.0.0/%s/default/g/{z}/{y}/{x}.jpg"
_OSM = f"Data © {_link('www.openstreetmap.org/copyright', 'OpenStreetMap')} contributors"
_WORLD = [
    {
        "name": "Streets",
        "url": _EOX % "osm_3857",
        "zoom": 18,
        "credit": f"{_OSM} and others, Rendering © {_link('maps.eox.at', 'EOX')}",
    },
    {
        "name": "Topographic",
        "url": "https://{s}.tile.opentopomap.org/{z}/{x}/{y}.png",
        "zoom": 17,
        "credit": f"{_OSM}, SRTM | Style © {_link('opentopomap.org', 'OpenTopoMap')} "
        f"({_link('creativecommons.org/licenses/by-sa/3.0/', 'CC BY-SA')})",
    },
    {
        # EOX asks for a licence of its own for commercial use, so the name says so.
        "name": "Satellite (non-commercial use)",
        "url": _EOX % "s2cloudless_3857",
        "zoom": 14,
        "credit": f"EOxCloudless {_link('cloudless.eox.at', 'https://cloudless.eox.at')} by EOX IT Services "
        "GmbH (Contains modified Copernicus Sentinel data 2016)",
    },
]
_CONTIGUOUS_US = {
    "name": "Aerial (US only)",
    "url": "https://basemap.nationalmap.gov/arcgis/rest/services/USGSImageryOnly/MapServer/tile/{z}/{y}/{x}",
    "zoom": 16,
    "credit": f"Imagery: {_link('www.usgs.gov', 'U.S. Geological Survey')}, The National Map",
}


def base_maps(origin: Origin) -> list[dict[str, object]]:
    """`zoom` is the deepest level that is asked of the server."""
    return [*_WORLD, _CONTIGUOUS_US] if -125 < origin.lon < -66 and 24 < origin.lat < 50 else [*_WORLD]
